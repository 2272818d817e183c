#include "science/pw/switches.h"

#include "science/pw/cards.h"
#include "science/pw/parameter_types.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/node_json.h"

/* Functionals have too many names to list the hybrids. The parser checks those that are not here. */
#define NOT_HYBRIDS                                                                                \
    "lda pz pw vwn pbe pbesol revpbe rpbe pw91 bp blyp olyp wc tpss m06l scan rscan r2scan "       \
    "vdw-df vdw-df2 vdw-df-cx rvv10"

/* One switch, and what depends on it. */
typedef struct dependence {
    bool is_on;
    const char *condition; /* follows "unless" in a message */
    const char *stems;     /* of parameters; it and the next two may be NULL */
    const char *namelist;
    const char *card;
} dependence;

static bool is_true(const prov__pw_parameters *parameters, const char *namelist, const char *name)
{
    return json_is_true(prov__pw_get(parameters, namelist, name));
}

static bool system_has(const prov__pw_parameters *parameters, const char *name, const char *words)
{
    return prov__pw_value_is(prov__pw_get(parameters, "system", name), words);
}

/* Whether a parameter is given, and is none of these words. */
static bool system_has_other(const prov__pw_parameters *parameters, const char *name,
                             const char *words)
{
    return prov__pw_get(parameters, "system", name) && !system_has(parameters, name, words);
}

/* The first of the parameters in `stems` that asks for anything; NULL if there is none. */
static const char *find_in_use(const prov__pw_parameters *parameters, const char *stems)
{
    const char *title;
    json_t *namelist;
    const char *name;
    json_t *value;

    json_object_foreach (parameters->namelists, title, namelist)
        json_object_foreach (namelist, name, value)
            if (prov__is_among(name, prov__pw_stem_length(name), stems) && !prov__pw_is_off(value))
                return name;
    return NULL;
}

static int check_unused(const dependence *off, const prov__pw_parameters *parameters, json_t *cards)
{
    const char *name = off->stems ? find_in_use(parameters, off->stems) : NULL;

    if (name)
        return prov__refuse("pw.x ignores the parameter '%s' unless %s", name, off->condition);
    if (off->namelist && json_object_size(prov__pw_namelist(parameters, off->namelist)) > 0)
        return prov__refuse("pw.x ignores the namelist '%s' unless %s", off->namelist,
                            off->condition);
    if (off->card && prov__pw_find_card(cards, off->card))
        return prov__refuse("pw.x ignores the card %s unless %s", off->card, off->condition);
    return PROV_OK;
}

static int check_all(const prov__pw_parameters *given, json_t *cards)
{
    const dependence all[] = {
        {
            .stems = "starting_magnetization",
            .condition = "'nspin' is 2",
            .is_on = prov__pw_is_polarised(given),
        },
        {
            .stems = "angle1 angle2",
            .condition = "'noncolin' is true",
            .is_on = prov__pw_is_noncollinear(given),
        },
        {
            .stems = "lambda fixed_magnetization",
            .condition = "'constrained_magnetization' is set",
            .is_on = system_has_other(given, "constrained_magnetization", "none"),
        },
        {
            .stems = "hubbard_u hubbard_j0 hubbard_j",
            .condition = "'lda_plus_u' is true; from version 7.1, give the card HUBBARD instead",
            .is_on = is_true(given, "system", "lda_plus_u"),
        },
        {
            .stems = "degauss smearing",
            .condition = "'occupations' is smearing",
            .is_on = system_has(given, "occupations", "smearing"),
        },
        {
            .card = "OCCUPATIONS",
            .condition = "'occupations' is from_input",
            .is_on = system_has(given, "occupations", "from_input"),
        },
        {
            .stems = "dipfield edir eamp emaxpos eopreg",
            .condition = "'tefield' is true",
            .is_on = is_true(given, "control", "tefield"),
        },
        {
            .stems = "efield efield_cart",
            .condition = "'lelfield' is true",
            .is_on = is_true(given, "control", "lelfield"),
        },
        {
            .stems = "zgate relaxz block block_1 block_2 block_height",
            .condition = "'gate' is true",
            .is_on = is_true(given, "control", "gate"),
        },
        {
            .stems = "esm_bc esm_w esm_efield esm_nfit",
            .condition = "'assume_isolated' is esm",
            .is_on = system_has(given, "assume_isolated", "esm"),
        },
        {
            .stems = "london_s6 london_rcut london_c6 london_rvdw",
            .condition = "'vdw_corr' is grimme-d2",
            .is_on = system_has(given, "vdw_corr", "grimme-d2 dft-d") ||
                     is_true(given, "system", "london"),
        },
        {
            .stems = "dftd3_version dftd3_threebody",
            .condition = "'vdw_corr' is grimme-d3",
            .is_on = system_has(given, "vdw_corr", "grimme-d3 dft-d3"),
        },
        {
            .stems = "ts_vdw_econv_thr ts_vdw_isolated",
            .condition = "'vdw_corr' is ts or mbd",
            .is_on =
                system_has_other(given, "vdw_corr", "none grimme-d2 dft-d grimme-d3 dft-d3 xdm") ||
                is_true(given, "system", "ts_vdw") || is_true(given, "system", "mbd_vdw"),
        },
        {
            .stems = "xdm_a1 xdm_a2",
            .condition = "'vdw_corr' is xdm",
            .is_on = system_has(given, "vdw_corr", "xdm") || is_true(given, "system", "xdm"),
        },
        {
            .stems = "exx_fraction screening_parameter ecutfock nqx1 nqx2 nqx3",
            .condition = "'input_dft' names a hybrid functional",
            .is_on = system_has_other(given, "input_dft", NOT_HYBRIDS),
        },
        {
            .namelist = "fcp",
            .condition = "'lfcp' is true",
            .is_on = is_true(given, "control", "lfcp"),
        },
        {
            .namelist = "rism",
            .card = "SOLVENTS",
            .condition = "'trism' is true",
            .is_on = is_true(given, "control", "trism"),
        },
    };
    int rc;

    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        if (!all[i].is_on && (rc = check_unused(&all[i], given, cards)) < 0)
            return rc;
    return PROV_OK;
}

int prov__pw_check_switches(const prov__pw_parameters *parameters, const prov_node *cards)
{
    json_t *bodies;
    int rc;

    if ((rc = prov__json_of(&bodies, cards)) < 0)
        return rc;
    rc = check_all(parameters, bodies);
    json_decref(bodies);
    return rc;
}
