#include "data/poscar_labels.h"

#include <prov/json.h>
#include <string.h>

#include "data/elements.h"
#include "support/failure.h"

/* Gives the kind of the atom's group if the line has no label of the atom's own element. */
static void read_label(char out[PROV__KIND_NAME_SIZE], const prov__full_structure *structure,
                       size_t atom, const char *tail)
{
    char symbol[PROV__SYMBOL_SIZE];

    if (!prov__parse_label(symbol, out, prov__skip_blanks(tail)) ||
        strcmp(symbol, structure->atoms[atom].symbol) != 0)
        snprintf(out, PROV__KIND_NAME_SIZE, "%s", prov__kind_of(structure, atom));
}

/* Marks each element that has atoms with different site labels, such as Fe1 and Fe2, within one
 * group. `is_split` is by atomic number, and `tails` has what follows each atom's coordinates. */
static void find_split_elements(bool *is_split, const prov__full_structure *structure,
                                const char *const *tails)
{
    char previous[PROV__KIND_NAME_SIZE] = "";
    char label[PROV__KIND_NAME_SIZE];

    for (size_t i = 0; i < structure->plain.count; i++) {
        bool continues_group =
            i > 0 && strcmp(prov__kind_of(structure, i), prov__kind_of(structure, i - 1)) == 0;

        read_label(label, structure, i, tails[i]);
        if (continues_group && strcmp(label, previous) != 0)
            is_split[prov__atomic_number(structure->atoms[i].symbol)] = true;
        memcpy(previous, label, sizeof previous);
    }
}

/* `groups` has the group of each label so far. */
static int rename_atom(prov__structure_reader *reader, json_t *groups, size_t atom,
                       const char *tail)
{
    prov__full_structure *structure = &reader->structure;
    const char *group = prov__kind_of(structure, atom);
    char label[PROV__KIND_NAME_SIZE];

    read_label(label, structure, atom, tail);

    const char *earlier = json_string_value(json_object_get(groups, label));
    if (earlier && strcmp(earlier, group) != 0)
        return prov__refuse("%s: atoms of two groups have the label '%s'; give each kind its own",
                            reader->path, label);
    if (!earlier && json_object_set_new(groups, label, json_string(group)) < 0)
        return prov__out_of_memory();

    snprintf(structure->details[atom].kind, PROV__KIND_NAME_SIZE, "%s", label);
    return PROV_OK;
}

int prov__poscar_take_labels(prov__structure_reader *reader, const char *const *tails)
{
    const prov__full_structure *structure = &reader->structure;
    bool is_split[PROV__ELEMENTS + 1] = {false};
    json_t *groups = json_object();
    int rc = PROV_OK;

    find_split_elements(is_split, structure, tails);
    for (size_t i = 0; i < structure->plain.count && rc == PROV_OK; i++)
        if (is_split[prov__atomic_number(structure->atoms[i].symbol)])
            rc = rename_atom(reader, groups, i, tails[i]);
    json_decref(groups);
    return rc;
}
