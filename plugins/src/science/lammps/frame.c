#include "science/lammps/frame.h"

#include <math.h>
#include <string.h>

#include "data/geometry.h"
#include "support/failure.h"

/* Sets vector number `index` to a unit vector at right angles to those before it. */
static void add_open_vector(double cell[3][3], int index)
{
    double *vector = cell[index];

    if (index == 0) {
        vector[0] = 1;
    } else if (index == 1) {
        /* The axis along which the first vector is shortest cannot be parallel to it. */
        int shortest = 0;
        for (int k = 1; k < 3; k++)
            if (fabs(cell[0][k]) < fabs(cell[0][shortest]))
                shortest = k;

        double axis[3] = {0};
        axis[shortest] = 1;
        prov__cross(vector, cell[0], axis);
    } else {
        prov__cross(vector, cell[0], cell[1]);
    }

    double length = sqrt(prov__dot(vector, vector));
    for (int k = 0; k < 3 && length > 0; k++)
        vector[k] /= length;
}

static void make_triangular(prov__lammps_frame *frame)
{
    const prov_structure *given = &frame->given;
    prov_structure *turned = &frame->turned;

    for (int i = 0; i < frame->periodic_count; i++) {
        double *vector = turned->cell[i];

        for (int k = 0; k < i; k++) {
            double overlap = prov__dot(given->cell[i], given->cell[k]);

            vector[k] = (overlap - prov__dot(vector, turned->cell[k])) / turned->cell[k][k];
        }
        vector[i] = sqrt(prov__dot(given->cell[i], given->cell[i]) - prov__dot(vector, vector));
    }
    for (int i = frame->periodic_count; i < 3; i++)
        turned->cell[i][i] = 1;
}

int prov__lammps_frame_of(prov__lammps_frame *out, const prov_structure *structure)
{
    *out = (prov__lammps_frame){0};

    for (int axis = 0; axis < 3; axis++) {
        if (prov__is_periodic(structure, axis)) {
            memcpy(out->given.cell[out->periodic_count], structure->cell[axis],
                   sizeof structure->cell[axis]);
            out->periodic_count++;
        }
    }
    for (int index = out->periodic_count; index < 3; index++)
        add_open_vector(out->given.cell, index);

    if (!prov__has_volume(&out->given))
        return prov__refuse("the structure's pbc makes it periodic along cell vectors that are "
                            "missing or parallel");
    make_triangular(out);
    return PROV_OK;
}

static void change_frame(double out[3], const double vector[3], const prov_structure *from,
                         const prov_structure *to)
{
    double fractions[3];

    prov__fractional(fractions, from, vector);
    prov__cartesian(out, to, fractions);
}

void prov__lammps_turn(double out[3], const prov__lammps_frame *frame, const double vector[3])
{
    change_frame(out, vector, &frame->given, &frame->turned);
}

void prov__lammps_turn_back(double out[3], const prov__lammps_frame *frame, const double vector[3])
{
    change_frame(out, vector, &frame->turned, &frame->given);
}
