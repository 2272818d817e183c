#include "science/pw/inherit.h"

#include <prov/prov.h>
#include <string.h>

#include "science/pw/cards.h"
#include "science/pw/parameter_types.h"
#include "science/pw/spin.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/node_json.h"

/* With the namelist "rism", these define the Hamiltonian. */
#define HAMILTONIAN                                                                                \
    "input_dft exx_fraction screening_parameter nspin noncolin lspinorb "                          \
    "constrained_magnetization lambda fixed_magnetization lda_plus_u lda_plus_u_kind "             \
    "u_projection_type hubbard_u hubbard_j0 hubbard_j hubbard_v hubbard_alpha hubbard_beta "       \
    "hubbard_u_back hubbard_alpha_back tefield dipfield edir eamp emaxpos eopreg lelfield efield " \
    "efield_cart gate zgate relaxz block block_1 block_2 block_height assume_isolated esm_bc "     \
    "esm_w esm_efield esm_nfit vdw_corr london xdm ts_vdw mbd_vdw ts_vdw_isolated ecfixed qcutz "  \
    "q2sigma trism"

/* A job may have its own values of these. */
#define DEFAULTS                                                                                   \
    "ecutwfc ecutrho nr1 nr2 nr3 nr1s nr2s nr3s tot_charge tot_magnetization "                     \
    "starting_magnetization angle1 angle2"

#define SMEARING "occupations smearing degauss"

/* The force theorem turns a collinear density into a noncollinear one on purpose. */
#define FREED_BY_FORCE_THEOREM "nspin noncolin lspinorb tot_magnetization"

static const char *const hamiltonian_cards[] = {"HUBBARD", "SOLVENTS"};

/* ---- The job that made the density ---- */

/* It starts zeroed. */
typedef struct ancestor {
    prov_node *job;
    prov__pw_parameters parameters;
} ancestor;

static int read_parameters(ancestor *source)
{
    prov_node *given;
    int rc;

    prov__pw_parameters_clear(&source->parameters);
    if ((rc = prov_node_input(&given, source->job, "parameters")) < 0)
        return rc;
    rc = prov__pw_parameters_read(&source->parameters, given);
    prov_node_free(given);
    return rc;
}

static int load_parent(prov_node **out, prov_node *job)
{
    prov_node *folder;
    int rc;

    if ((rc = prov_node_input(&folder, job, "parent_folder")) < 0)
        return rc;
    rc = prov_node_creator(out, folder);
    prov_node_free(folder);
    return rc;
}

/* Goes back past jobs that only handed the density on, as far as they are known. */
static int find_source(ancestor *out, prov_node *parent)
{
    out->job = prov_node_retain(parent);

    int rc = read_parameters(out);
    while (rc == PROV_OK && prov__pw_is_non_scf(&out->parameters)) {
        prov_node *earlier;

        if ((rc = load_parent(&earlier, out->job)) < 0)
            return rc == PROV_ENOTFOUND ? PROV_OK : rc;
        prov_node_free(out->job);
        out->job = earlier;
        rc = read_parameters(out);
    }
    return rc;
}

/* ---- Parameters ---- */

static bool is_listed(const char *name, const char *stems)
{
    return prov__is_among(name, prov__pw_stem_length(name), stems);
}

static bool is_freed(const prov__pw_parameters *ours, const char *name)
{
    return json_is_true(prov__pw_get(ours, "system", "lforcet")) &&
           is_listed(name, FREED_BY_FORCE_THEOREM);
}

static bool defines_hamiltonian(const char *title, const char *name)
{
    return strcmp(title, "rism") == 0 || is_listed(name, HAMILTONIAN);
}

/* `theirs` is NULL if the parent left the parameter out. */
static bool agree(const char *name, const json_t *ours, const json_t *theirs)
{
    if (!theirs)
        return strcmp(name, "nspin") == 0 ? json_integer_value(ours) == 1 : prov__pw_is_off(ours);
    if (json_is_number(ours) && json_is_number(theirs))
        return json_number_value(ours) == json_number_value(theirs);
    if (json_is_string(ours) && json_is_string(theirs))
        return prov__is_word(json_string_value(ours), json_string_length(ours),
                             json_string_value(theirs));
    return json_equal(ours, theirs);
}

static int check_parameters(const prov__pw_parameters *ours, const prov__pw_parameters *theirs)
{
    const char *title;
    json_t *namelist;
    const char *name;
    json_t *value;

    json_object_foreach (ours->namelists, title, namelist) {
        json_object_foreach (namelist, name, value) {
            if (!defines_hamiltonian(title, name) || is_freed(ours, name))
                continue;
            if (!agree(name, value, prov__pw_get(theirs, title, name)))
                return prov__refuse("the parameter '%s' differs from that of the job of "
                                    "'parent_folder'; leave it out, or run an scf with it first",
                                    name);
        }
    }
    return PROV_OK;
}

/* Other occupations do not suit every set of k-points or number of bands. */
static bool keeps_smearing(const prov__pw_parameters *ours, const prov__pw_parameters *theirs)
{
    const json_t *own = prov__pw_get(ours, "system", "occupations");

    return prov__pw_value_is(prov__pw_get(theirs, "system", "occupations"), "smearing") &&
           (!own || prov__pw_value_is(own, "smearing"));
}

static int copy_parameters(prov__pw_parameters *ours, const prov__pw_parameters *theirs)
{
    bool smears = keeps_smearing(ours, theirs);
    const char *title;
    json_t *namelist;
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (theirs->namelists, title, namelist) {
        json_object_foreach (namelist, name, value) {
            bool is_inherited = defines_hamiltonian(title, name) || is_listed(name, DEFAULTS) ||
                                (smears && is_listed(name, SMEARING));

            if (!is_inherited || is_freed(ours, name))
                continue;
            if ((rc = prov__pw_set_default(ours, title, name, json_incref(value))) < 0)
                return rc;
        }
    }
    return PROV_OK;
}

/* ---- Cards ---- */

static bool have_same_card(json_t *ours, json_t *theirs, const char *card)
{
    const char *heading = prov__pw_find_card(theirs, card);

    if (!heading)
        return !prov__pw_find_card(ours, card);
    return json_equal(json_object_get(ours, heading), json_object_get(theirs, heading));
}

static int check_cards(const prov_node *cards, prov_node *source)
{
    prov_node *their_cards = NULL;
    json_t *theirs = NULL;
    json_t *ours = NULL;

    int rc = prov_node_input(&their_cards, source, "cards");
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;
    if ((rc = prov__json_of(&theirs, their_cards)) < 0)
        goto done;
    if ((rc = prov__json_of(&ours, cards)) < 0)
        goto done;

    for (size_t i = 0; i < sizeof hamiltonian_cards / sizeof *hamiltonian_cards; i++) {
        if (!have_same_card(ours, theirs, hamiltonian_cards[i])) {
            rc = prov__refuse("this job and that of 'parent_folder' differ in the card %s; give "
                              "both the same",
                              hamiltonian_cards[i]);
            break;
        }
    }

done:
    json_decref(ours);
    json_decref(theirs);
    prov_node_free(their_cards);
    return rc;
}

int prov__pw_inherit(prov__pw_parameters *parameters, const prov_node *cards, prov_node *parent,
                     const prov__full_structure *structure, const prov__pw_species_list *species)
{
    ancestor source = {0};
    int rc;

    if ((rc = find_source(&source, parent)) < 0)
        goto done;

    /* This gives its parameters as pw.x saw them. */
    if ((rc = prov__pw_index_by_kind(&source.parameters, species)) < 0)
        goto done;
    if ((rc = prov__pw_settle_spin(&source.parameters, structure, species)) < 0)
        goto done;

    if ((rc = check_parameters(parameters, &source.parameters)) < 0)
        goto done;
    if ((rc = check_cards(cards, source.job)) < 0)
        goto done;
    rc = copy_parameters(parameters, &source.parameters);

done:
    prov__pw_parameters_clear(&source.parameters);
    prov_node_free(source.job);
    return rc;
}
