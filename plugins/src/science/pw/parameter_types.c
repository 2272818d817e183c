#include "science/pw/parameter_types.h"

#include <math.h>
#include <string.h>

#include "science/pw/choices.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/numbers.h"

/* Fortran's integers have 32 bits. */
#define INTEGER_MAX 2147483647.0

#define FOR_EACH_KIND                                                                              \
    "starting_magnetization starting_charge angle1 angle2 hubbard_u hubbard_j0 hubbard_j "         \
    "hubbard_alpha hubbard_beta hubbard_u_back hubbard_alpha_back starting_ns_eigenvalue "         \
    "london_c6 london_rvdw"

#define LISTS_OF_REALS "fixed_magnetization efield_cart " FOR_EACH_KIND

typedef enum value_type {
    LOGICAL,
    INTEGER,
    REAL,
    TEXT,
    UNLISTED
} value_type;

static const struct {
    const char *wanted;
    const char *names;
} types[] = {
    [LOGICAL] = {"true or false",
                 "wf_collect tstress tprnfor tefield dipfield lelfield lorbm lberry gate lfcp "
                 "twochem trism nosym nosym_evc noinv no_t_rev force_symmorphic use_all_frac "
                 "one_atom_occupations starting_spin_angle noncolin lspinorb lforcet lda_plus_u "
                 "x_gamma_extrapolation ace london xdm ts_vdw ts_vdw_isolated dftd3_threebody "
                 "relaxz block scf_must_converge adaptive_thr diago_full_acc tqr real_space "
                 "remove_rigid_rot refold_pos"},
    [INTEGER] = {"a whole number",
                 "nstep iprint nberrycyc gdir nppstr nbnd nr1 nr2 nr3 nr1s nr2s nr3s nspin nqx1 "
                 "nqx2 nqx3 lda_plus_u_kind edir report esm_nfit dftd3_version electron_maxstep "
                 "exx_maxstep mixing_ndim mixing_fixed_ns diago_cg_maxiter diago_david_ndim nraise "
                 "bfgs_ndim"},
    [REAL] = {"a number",
              "dt max_seconds etot_conv_thr forc_conv_thr tot_charge tot_magnetization ecutwfc "
              "ecutrho ecutfock degauss ecfixed qcutz q2sigma exx_fraction screening_parameter "
              "ecutvcut emaxpos eopreg eamp lambda esm_w esm_efield london_s6 "
              "london_rcut conv_thr conv_thr_init conv_thr_multi mixing_beta diago_thr_init efield "
              "upscale trust_radius_max trust_radius_min trust_radius_ini w_1 w_2 "
              "press wmass cell_factor press_conv_thr " LISTS_OF_REALS},
    [TEXT] = {"one line of text without a quote",
              "calculation title verbosity restart_mode disk_io occupations smearing input_dft "
              "exxdiv_treatment u_projection_type constrained_magnetization assume_isolated esm_bc "
              "vdw_corr mixing_mode diagonalization efield_phase startingpot startingwfc "
              "ion_dynamics ion_positions pot_extrapolation wfc_extrapolation cell_dynamics "
              "cell_dofree"},
    [UNLISTED] = {"a number, a boolean or one line without a quote", ""},
};

size_t prov__pw_stem_length(const char *name)
{
    return strcspn(name, "(");
}

bool prov__pw_is_for_each_kind(const char *name)
{
    return prov__is_among(name, prov__pw_stem_length(name), FOR_EACH_KIND);
}

static value_type type_of(const char *name)
{
    for (value_type type = LOGICAL; type < UNLISTED; type++)
        if (prov__is_among(name, prov__pw_stem_length(name), types[type].names))
            return type;
    return UNLISTED;
}

bool prov__pw_is_scalar(const char *name)
{
    return type_of(name) != UNLISTED &&
           !prov__is_among(name, prov__pw_stem_length(name), LISTS_OF_REALS);
}

static bool as_number(double *out, const json_t *value)
{
    const char *text = json_string_value(value);

    *out = json_number_value(value);
    return json_is_number(value) || (prov__take_numbers(out, 1, &text) && *text == '\0');
}

static bool as_logical(bool *out, const json_t *value)
{
    json_int_t number = json_integer_value(value);

    if (json_is_string(value))
        return prov__parse_logical(out, json_string_value(value), json_string_length(value));

    *out = json_is_true(value) || number == 1;
    return json_is_boolean(value) || (json_is_integer(value) && (number == 0 || number == 1));
}

/* Fortran's own quotes may enclose it. */
static bool as_text(const char **out, size_t *length, const json_t *value)
{
    const char *text = json_string_value(value);

    *length = json_string_length(value);
    if (*length >= 2 && (text[0] == '\'' || text[0] == '"') && text[*length - 1] == text[0]) {
        text++;
        *length -= 2;
    }
    *out = text;
    return *length > 0 && strcspn(text, "'\n\r") >= *length;
}

static value_type type_by_spelling(const json_t *value)
{
    const char *text = json_string_value(value);
    double number;
    bool logical;

    if (as_number(&number, value))
        return REAL;
    if (json_is_boolean(value) || (text && strlen(text) > 1 && as_logical(&logical, value)))
        return LOGICAL;
    return TEXT;
}

/* False if the value is not the logical or the number that the type asks for. */
static bool convert(json_t **out, value_type type, const json_t *value)
{
    double number;
    bool logical;

    if (type == LOGICAL && as_logical(&logical, value)) {
        *out = json_boolean(logical);
        return true;
    }
    if ((type != INTEGER && type != REAL) || !as_number(&number, value))
        return false;

    /* Fortran reads "8" as a real, but not "8.0" as an integer. */
    bool is_whole = number == floor(number) && fabs(number) <= INTEGER_MAX;
    if (type == INTEGER && !is_whole)
        return false;
    *out = is_whole ? json_integer((json_int_t)number) : json_real(number);
    return true;
}

int prov__pw_convert(json_t **out, const char *name, const json_t *value)
{
    value_type type = type_of(name);
    value_type taken_as = type == UNLISTED ? type_by_spelling(value) : type;
    const char *text;
    size_t length;
    int rc;

    *out = NULL;
    if (taken_as == TEXT && as_text(&text, &length, value)) {
        if ((rc = prov__pw_choose(&text, length, name)) < 0)
            return rc;
        *out = json_stringn(text, length);
    } else if (!convert(out, taken_as, value)) {
        return prov__refuse("the parameter '%s' must be %s", name, types[type].wanted);
    }
    return *out ? PROV_OK : prov__out_of_memory();
}
