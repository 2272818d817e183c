#include "science/pw/species.h"

#include <prov/job.h>
#include <prov/link.h>
#include <stdlib.h>
#include <string.h>

#include "science/pw/job.h"
#include "science/pw/parameter_types.h"
#include "support/ascii.h"
#include "support/failure.h"
#include "support/numbers.h"

#define PSEUDO_PREFIX "pseudos__"

/* The limits of pw.x. */
#define LABEL_LENGTH_MAX 3
#define SPECIES_MAX      10

/* A callback ends a walk early by returning this, and the walk then returns it too. */
#define STOP_WALK 1

/* The kind that a job's input is the pseudopotential of. NULL if it is for a whole element, or is
 * some other input. */
static const char *kind_in_label(const char *label)
{
    if (strncmp(label, PSEUDO_PREFIX, strlen(PSEUDO_PREFIX)) != 0)
        return NULL;

    const char *member = label + strlen(PSEUDO_PREFIX);
    return prov__atomic_number(member) > 0 ? NULL : member;
}

static int walk_inputs(prov_process *job, prov_link_fn *visit, void *context)
{
    return prov_node_each_link(prov_process_node(job), PROV_INCOMING, PROV_LINKS_INPUT, visit,
                               context);
}

/* ---- Kinds that differ in name alone ---- */

static int stop_at_pseudo_of_kind(prov_link_type type, const char *label, prov_node *input,
                                  void *unused)
{
    (void)type;
    (void)input;
    (void)unused;
    return kind_in_label(label) ? STOP_WALK : PROV_OK;
}

/* Whether any input may treat two kinds of one element differently. */
static bool tells_kinds_apart(const prov__pw_parameters *parameters, prov_process *job)
{
    const char *name;
    json_t *value;

    json_object_foreach (prov__pw_namelist(parameters, "system"), name, value)
        if (prov__pw_is_for_each_kind(name))
            return true;
    return prov_process_input(job, "cards") || walk_inputs(job, stop_at_pseudo_of_kind, NULL) != 0;
}

/* A molecule may have a label for each atom, and an unsorted POSCAR a group for each. That is more
 * kinds than pw.x takes, but their names can go if nothing refers to them. */
static int find_kinds(prov__kinds *kinds, prov__full_structure *structure,
                      const prov__pw_parameters *parameters, prov_process *job)
{
    int rc = prov__kinds_find(kinds, structure);

    if (rc < 0 || kinds->count <= SPECIES_MAX || tells_kinds_apart(parameters, job))
        return rc;

    for (size_t i = 0; i < structure->plain.count; i++)
        structure->details[i].kind[0] = '\0';
    prov__kinds_clear(kinds);
    return prov__kinds_find(kinds, structure);
}

/* ---- Labels ---- */

/* pw.x reads the element from a label, and may cut off the rest of a long one. */
static bool name_suits_pw(const prov__pw_species *species)
{
    size_t length = strlen(species->symbol);

    if (strncmp(species->kind, species->symbol, length) != 0)
        return false;

    const char *rest = species->kind + length;
    return strlen(species->kind) <= LABEL_LENGTH_MAX && strspn(rest, PROV__DIGITS) == strlen(rest);
}

/* The kinds of an element keep their names if all suit pw.x, and are otherwise numbered. */
static void choose_labels(prov__pw_species_list *list)
{
    bool is_numbered[PROV__ELEMENTS + 1] = {false}; /* by atomic number */
    prov__kind_namer namer = {0};

    for (size_t i = 0; i < list->kinds.count; i++)
        if (!name_suits_pw(&list->items[i]))
            is_numbered[prov__atomic_number(list->items[i].symbol)] = true;

    for (size_t i = 0; i < list->kinds.count; i++) {
        prov__pw_species *species = &list->items[i];

        if (is_numbered[prov__atomic_number(species->symbol)])
            prov__kind_next_name(species->label, &namer, species->symbol);
        else
            snprintf(species->label, sizeof species->label, "%s", species->kind);
    }
}

/* ---- Pseudopotentials ---- */

void prov__pw_pseudo_labels(char out[2][PROV__PW_INPUT_LABEL_SIZE], const prov__pw_species *species)
{
    snprintf(out[0], PROV__PW_INPUT_LABEL_SIZE, PSEUDO_PREFIX "%s", species->kind);
    snprintf(out[1], PROV__PW_INPUT_LABEL_SIZE, PSEUDO_PREFIX "%s", species->symbol);
}

static int find_pseudo(prov__pw_species *species, const prov_process *job)
{
    char labels[2][PROV__PW_INPUT_LABEL_SIZE];
    int rc;

    prov__pw_pseudo_labels(labels, species);
    const char *label = prov_process_input(job, labels[0]) ? labels[0] : labels[1];

    species->file = prov_process_input(job, label);
    if (!species->file)
        return prov__refuse("the structure holds %s, so the input '%s' is needed", species->symbol,
                            label);
    if ((rc = prov__pw_pseudo_read(&species->pseudo, species->file)) < 0)
        return rc;

    const char *element = species->pseudo.element;
    if (element && strcmp(element, species->symbol) != 0)
        return prov__refuse("the input '%s' is a pseudopotential of %s, and not of %s", label,
                            element, species->symbol);
    return PROV_OK;
}

/* A mistyped kind would silently get its element's pseudopotential. */
static int check_kind_exists(prov_link_type type, const char *label, prov_node *input,
                             void *context)
{
    const prov__pw_species_list *list = context;
    const char *kind = kind_in_label(label);

    (void)type;
    (void)input;
    if (!kind)
        return PROV_OK;

    for (size_t i = 0; i < list->kinds.count; i++)
        if (strcmp(kind, list->items[i].kind) == 0)
            return PROV_OK;
    return prov__refuse("the input '%s' names neither an element nor a kind of the structure",
                        label);
}

int prov__pw_species_find(prov__pw_species_list *out, prov__full_structure *structure,
                          const prov__pw_parameters *parameters, prov_process *job)
{
    int rc;

    *out = (prov__pw_species_list){0};
    if ((rc = find_kinds(&out->kinds, structure, parameters, job)) < 0)
        return rc;
    if (out->kinds.count > PROV__ELEMENTS)
        return prov__refuse("the structure has %zu kinds of atom, and pw.x takes %d; give like "
                            "atoms the same label and moment",
                            out->kinds.count, SPECIES_MAX);

    out->items = calloc(out->kinds.count, sizeof *out->items);
    if (!out->items)
        return prov__out_of_memory();

    for (size_t i = 0; i < out->kinds.count; i++) {
        size_t atom = out->kinds.first_atom[i];

        out->items[i] = (prov__pw_species){
            .kind = prov__kind_of(structure, atom),
            .symbol = structure->atoms[atom].symbol,
            .detail = &structure->details[atom],
            .mass = prov__mass_of(structure, atom),
        };
        if ((rc = find_pseudo(&out->items[i], job)) < 0)
            return rc;
    }
    choose_labels(out);
    return walk_inputs(job, check_kind_exists, out);
}

void prov__pw_species_clear(prov__pw_species_list *list)
{
    prov__kinds_clear(&list->kinds);
    free(list->items);
    list->items = NULL;
}

int prov__pw_put_species(FILE *file, prov_process *job, const prov__pw_species_list *list)
{
    int rc;

    fputs("ATOMIC_SPECIES\n", file);
    for (size_t i = 0; i < list->kinds.count; i++) {
        const prov__pw_species *species = &list->items[i];
        char path[sizeof PROV__PW_PSEUDO_FOLDER + PROV__KIND_NAME_SIZE + PROV__PW_EXTENSION_SIZE];

        fputs(species->label, file);
        prov__put_numbers(file, &species->mass, 1);
        fprintf(file, " %s.%s\n", species->label, species->pseudo.extension);

        snprintf(path, sizeof path, PROV__PW_PSEUDO_FOLDER "/%s.%s", species->label,
                 species->pseudo.extension);
        if ((rc = prov_job_copy(job, path, species->file)) < 0)
            return rc;
    }
    return PROV_OK;
}
