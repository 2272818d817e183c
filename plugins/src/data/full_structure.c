#include "data/full_structure.h"

#include <stdlib.h>

#include "data/elements.h"
#include "support/failure.h"

int prov__full_structure_allocate(prov__full_structure *structure, size_t count)
{
    free(structure->atoms);
    free(structure->details);
    structure->atoms = calloc(count, sizeof *structure->atoms);
    structure->details = calloc(count, sizeof *structure->details);
    if (!structure->atoms || !structure->details)
        return prov__out_of_memory();

    structure->plain.size = sizeof structure->plain;
    structure->plain.atoms = structure->atoms;
    structure->plain.count = count;
    return PROV_OK;
}

void prov__full_structure_clear(prov__full_structure *structure)
{
    free(structure->atoms);
    free(structure->details);
    *structure = (prov__full_structure){0};
}

const char *prov__kind_of(const prov__full_structure *structure, size_t atom)
{
    const char *name = structure->details[atom].kind;

    return *name ? name : structure->atoms[atom].symbol;
}

double prov__mass_of(const prov__full_structure *structure, size_t atom)
{
    double mass = structure->details[atom].mass;

    return mass > 0 ? mass : prov__atomic_mass(structure->atoms[atom].symbol);
}

bool prov__has_constraints(const prov__full_structure *structure)
{
    for (size_t i = 0; i < structure->plain.count; i++)
        if (structure->details[i].fixed.axes != 0)
            return true;
    return false;
}

bool prov__has_moment(const prov__atom_detail *detail)
{
    return detail->moment[2] != 0 || !prov__is_collinear(detail);
}

bool prov__is_collinear(const prov__atom_detail *detail)
{
    return detail->moment[0] == 0 && detail->moment[1] == 0;
}
