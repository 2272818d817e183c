#include "data/constraint.h"

#include <math.h>

/* In ångström. A smaller part of a cell vector is rounding, such as the cosine of 90 degrees. */
#define NEGLIGIBLE_LENGTH 1e-9

bool prov__has_axis(unsigned axes, int axis)
{
    return (axes & (1U << axis)) != 0;
}

static int count_axes(unsigned axes)
{
    return prov__has_axis(axes, 0) + prov__has_axis(axes, 1) + prov__has_axis(axes, 2);
}

/* The Cartesian axes along which a vector has a part. */
static unsigned axes_of(const double vector[3])
{
    unsigned axes = 0;

    for (int axis = 0; axis < 3; axis++)
        if (fabs(vector[axis]) > NEGLIGIBLE_LENGTH)
            axes |= 1U << axis;
    return axes;
}

prov__constraint prov__constraint_from_cell(unsigned axes, const prov_structure *structure)
{
    unsigned untouched = PROV__ALL_AXES; /* by the vectors along which the atom may move */

    for (int vector = 0; vector < 3; vector++)
        if (!prov__has_axis(axes, vector))
            untouched &= ~axes_of(structure->cell[vector]);

    if (axes == 0)
        return (prov__constraint){0};
    if (count_axes(untouched) == count_axes(axes))
        return (prov__constraint){.axes = untouched};
    return (prov__constraint){.axes = axes, .along_cell = true};
}

bool prov__constraint_to_cell(unsigned *axes, prov__constraint constraint,
                              const prov_structure *structure)
{
    if (constraint.along_cell) {
        *axes = constraint.axes;
        return true;
    }

    *axes = 0;
    for (int vector = 0; vector < 3; vector++)
        if (axes_of(structure->cell[vector]) & constraint.axes)
            *axes |= 1U << vector;
    return count_axes(*axes) == count_axes(constraint.axes);
}
