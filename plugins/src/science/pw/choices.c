#include "science/pw/choices.h"

#include <string.h>

#include "support/ascii.h"
#include "support/failure.h"

#define EXTRAPOLATIONS "none first_order first-order second_order second-order"

/* How much of a wrong word a message shows. */
#define SHOWN_MAX 80

static const struct {
    const char *name;
    const char *words;
} choices[] = {
    {"vdw_corr", "none grimme-d2 dft-d grimme-d3 dft-d3 ts ts-vdw tkatchenko-scheffler mbd mbd_vdw "
                 "many-body-dispersion xdm"},
    {"assume_isolated", "none makov-payne m-p mp martyna-tuckerman m-t mt esm 2D"},
    {"esm_bc", "pbc bc1 bc2 bc3 bc4"},
    {"occupations", "fixed smearing from_input tetrahedra tetrahedra_lin tetrahedra-lin "
                    "tetrahedra_opt tetrahedra-opt"},
    {"smearing", "gaussian gauss methfessel-paxton m-p mp marzari-vanderbilt cold m-v mv "
                 "fermi-dirac f-d fd"},
    {"restart_mode", "from_scratch restart"},
    {"startingpot", "atomic file"},
    {"startingwfc", "atomic atomic+random random file"},
    {"ion_positions", "default from_input"},
    {"pot_extrapolation", "atomic " EXTRAPOLATIONS},
    {"wfc_extrapolation", EXTRAPOLATIONS},
    {"disk_io", "default high medium low nowf minimal none"},
    {"verbosity", "default debug high medium low minimal"},
};

static const char *find_words(const char *name)
{
    for (size_t i = 0; i < sizeof choices / sizeof *choices; i++)
        if (strcmp(name, choices[i].name) == 0)
            return choices[i].words;
    return NULL;
}

static bool differ_in_case_alone(const char *one, const char *other, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (prov__lower(one[i]) != prov__lower(other[i]))
            return false;
    return true;
}

int prov__pw_choose(const char **text, size_t length, const char *name)
{
    const char *words = find_words(name);
    if (!words)
        return PROV_OK;

    for (const char *word = words; *word; word += strspn(word, " ")) {
        size_t word_length = strcspn(word, " ");

        if (word_length == length && differ_in_case_alone(word, *text, length)) {
            *text = word;
            return PROV_OK;
        }
        word += word_length;
    }
    return prov__refuse("the parameter '%s' cannot be '%.*s'; choose one of: %s", name,
                        length < SHOWN_MAX ? (int)length : SHOWN_MAX, *text, words);
}
