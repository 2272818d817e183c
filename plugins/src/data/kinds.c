#include "data/kinds.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/failure.h"

/* Room for a name, a symbol and four numbers. */
#define DESCRIPTION_SIZE 192

bool prov__is_kind_name(const char *name)
{
    for (const char *at = name; *at; at++)
        if (*at <= ' ' || *at > '~' || *at == '"' || *at == '\'')
            return false;
    return *name && strlen(name) < PROV__KIND_NAME_SIZE;
}

void prov__kind_next_name(char out[PROV__KIND_NAME_SIZE], prov__kind_namer *namer,
                          const char *symbol)
{
    size_t *number = &namer->last_number[prov__atomic_number(symbol)];

    do {
        (*number)++;
        snprintf(out, PROV__KIND_NAME_SIZE, "%.2s%zu", symbol, *number);
    } while (json_object_get(namer->taken, out));
}

static bool are_alike(const prov__full_structure *structure, size_t one, size_t other)
{
    const prov__atom_detail *a = &structure->details[one];
    const prov__atom_detail *b = &structure->details[other];

    for (int axis = 0; axis < 3; axis++)
        if (a->moment[axis] != b->moment[axis])
            return false;
    return a->mass == b->mass &&
           strcmp(structure->atoms[one].symbol, structure->atoms[other].symbol) == 0;
}

/* Takes each name for a kind, and sets the kind's number under that key of `numbers`. A name whose
 * atoms differ also becomes a key of `mixed`. */
static int group_by_name(prov__kinds *kinds, json_t *numbers, json_t *mixed,
                         const prov__full_structure *structure)
{
    kinds->count = 0;
    for (size_t atom = 0; atom < structure->plain.count; atom++) {
        const char *name = prov__kind_of(structure, atom);
        const json_t *known = json_object_get(numbers, name);
        size_t kind = known ? (size_t)json_integer_value(known) : kinds->count;

        kinds->of_atom[atom] = kind;
        if (!known) {
            kinds->first_atom[kind] = atom;
            kinds->count++;
            if (json_object_set_new(numbers, name, json_integer((json_int_t)kind)) < 0)
                return prov__out_of_memory();
        } else if (!are_alike(structure, atom, kinds->first_atom[kind])) {
            if (json_object_set_new(mixed, name, json_true()) < 0)
                return prov__out_of_memory();
        }
    }
    return PROV_OK;
}

/* Gives a text that is the same for atoms of one kind. Adding zero turns -0 into 0. */
static void describe(char out[DESCRIPTION_SIZE], const prov__full_structure *structure, size_t atom)
{
    const prov__atom_detail *detail = &structure->details[atom];

    snprintf(out, DESCRIPTION_SIZE, "%s %s %a %a %a %a", prov__kind_of(structure, atom),
             structure->atoms[atom].symbol, detail->mass, detail->moment[0] + 0.0,
             detail->moment[1] + 0.0, detail->moment[2] + 0.0);
}

static int rename_mixed(prov__full_structure *structure, const json_t *mixed, const json_t *taken)
{
    prov__kind_namer namer = {.taken = taken};
    json_t *new_names = json_object(); /* by description */
    int rc = PROV_OK;

    for (size_t atom = 0; atom < structure->plain.count && rc == PROV_OK; atom++) {
        if (!json_object_get(mixed, prov__kind_of(structure, atom)))
            continue;

        char description[DESCRIPTION_SIZE];
        describe(description, structure, atom);

        char *name = structure->details[atom].kind;
        const char *chosen = json_string_value(json_object_get(new_names, description));
        if (chosen) {
            snprintf(name, PROV__KIND_NAME_SIZE, "%s", chosen);
            continue;
        }
        prov__kind_next_name(name, &namer, structure->atoms[atom].symbol);
        if (json_object_set_new(new_names, description, json_string(name)) < 0)
            rc = prov__out_of_memory();
    }
    json_decref(new_names);
    return rc;
}

int prov__kinds_find(prov__kinds *out, prov__full_structure *structure)
{
    json_t *numbers = json_object();
    json_t *mixed = json_object();
    int rc;

    *out = (prov__kinds){
        .first_atom = calloc(structure->plain.count, sizeof *out->first_atom),
        .of_atom = calloc(structure->plain.count, sizeof *out->of_atom),
    };
    if (!numbers || !mixed || !out->first_atom || !out->of_atom) {
        rc = prov__out_of_memory();
        goto done;
    }

    rc = group_by_name(out, numbers, mixed, structure);
    if (rc < 0 || json_object_size(mixed) == 0)
        goto done;

    if ((rc = rename_mixed(structure, mixed, numbers)) < 0)
        goto done;
    json_object_clear(numbers);
    rc = group_by_name(out, numbers, mixed, structure);

done:
    json_decref(numbers);
    json_decref(mixed);
    return rc;
}

void prov__kinds_clear(prov__kinds *kinds)
{
    free(kinds->first_atom);
    free(kinds->of_atom);
    *kinds = (prov__kinds){0};
}
