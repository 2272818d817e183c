/* The equation of state of a Lennard-Jones crystal, as a workflow of cached calculations.
 *
 *     cc lj_eos.c -o lj_eos $(pkg-config --cflags --libs prov) -lm
 *     ./lj_eos [CUTOFF]
 *
 * The workflow computes the energy of the fcc lattice at several nearest-neighbour distances, and
 * fits a Birch-Murnaghan curve to find the minimum. Lengths are in sigma, energies in epsilon. */
#include <math.h>
#include <prov/prov.h>
#include <stdio.h>

#define POINTS 7
#define TERMS  4 /* of the fitted cubic */

/* ---- A calculation: the energy of an atom in the crystal ---- */

static double lattice_sum(double distance, double cutoff)
{
    /* The fcc sites are the points of a cubic grid whose indices have an even sum. */
    double step2 = distance * distance / 2, sum = 0;
    int reach = (int)(cutoff / sqrt(step2));

    for (int i = -reach; i <= reach; i++) {
        for (int j = -reach; j <= reach; j++) {
            for (int k = -reach + ((i + j + reach) & 1); k <= reach; k += 2) {
                double r2 = step2 * (i * i + j * j + k * k);

                if (r2 > 0 && r2 <= cutoff * cutoff) {
                    double r6 = r2 * r2 * r2;

                    sum += 4 * (1 / r6 - 1) / r6;
                }
            }
        }
    }
    return sum / 2; /* each pair belongs to two atoms */
}

static int compute_energy(prov_process *self, void *bodies_run)
{
    double distance, cutoff;
    int rc;

    ++*(int *)bodies_run;
    if ((rc = prov_node_get_float(&distance, prov_process_input(self, "distance"), NULL)) < 0 ||
        (rc = prov_node_get_float(&cutoff, prov_process_input(self, "potential"), "cutoff")) < 0)
        return rc;
    return prov_process_set_output_float(self, "energy", lattice_sum(distance, cutoff));
}

/* With no cache version, the program's own digest is hashed: an edit never gets old results. */
static const prov_function energy = {PROV_FUNCTION_INIT, .name = "lj.energy",
                                     .run = compute_energy};

/* ---- A calculation: the fit ---- */

enum {
    NO_MINIMUM = 300
};

/* The least-squares cubic through the points, by Gauss-Jordan on the normal equations. */
static void fit_cubic(double c[TERMS], const double x[POINTS], const double y[POINTS])
{
    double m[TERMS][TERMS + 1] = {{0}};

    for (int p = 0; p < POINTS; p++) {
        for (int row = 0; row < TERMS; row++) {
            for (int column = 0; column < TERMS; column++)
                m[row][column] += pow(x[p], row + column);
            m[row][TERMS] += pow(x[p], row) * y[p];
        }
    }
    for (int pivot = 0; pivot < TERMS; pivot++) {
        for (int row = 0; row < TERMS; row++) {
            double factor = row == pivot ? 0 : m[row][pivot] / m[pivot][pivot];

            for (int column = 0; column <= TERMS; column++)
                m[row][column] -= factor * m[pivot][column];
        }
    }
    for (int row = 0; row < TERMS; row++)
        c[row] = m[row][TERMS] / m[row][row];
}

static const char *numbered(char label[32], const char *name, int number)
{
    snprintf(label, 32, "%s_%d", name, number);
    return label;
}

static int read_point(double *out, prov_process *self, const char *name, int number)
{
    char label[32];

    return prov_node_get_float(out, prov_process_input(self, numbered(label, name, number)), NULL);
}

/* Birch-Murnaghan: the energy is a cubic in the strain (V0 / V)^(2/3) - 1. */
static int compute_fit(prov_process *self, void *bodies_run)
{
    double r[POINTS], e[POINTS], strain[POINTS], c[TERMS], x;
    int rc;

    ++*(int *)bodies_run;
    for (int i = 0; i < POINTS; i++) {
        if ((rc = read_point(&r[i], self, "distance", i)) < 0 ||
            (rc = read_point(&e[i], self, "energy", i)) < 0)
            return rc;
    }
    for (int i = 0; i < POINTS; i++)
        strain[i] = pow(r[POINTS / 2] / r[i], 2) - 1;
    fit_cubic(c, strain, e);
    x = -c[1] / (c[2] + sqrt(c[2] * c[2] - 3 * c[1] * c[3]));
    if (!(x > strain[POINTS - 1] && x < strain[0]))
        return NO_MINIMUM;
    prov_process_set_output_float(self, "distance", r[POINTS / 2] / sqrt(1 + x));
    return prov_process_set_output_float(self, "energy", c[0] + x * (c[1] + x * (c[2] + x * c[3])));
}

static const prov_exit_code fit_failures[] = {
    {NO_MINIMUM, PROV_EXIT_REUSABLE, "ERROR_NO_MINIMUM", "no minimum lies among the points"},
    {0, 0, NULL, NULL},
};
static const prov_function fit = {PROV_FUNCTION_INIT, .name = "lj.fit", .run = compute_fit,
                                  .exit_codes = fit_failures};

/* ---- The workflow ---- */

static void print_row(const char *name, prov_process *call, prov_node *distance)
{
    double r = NAN, e = NAN;

    prov_node_get_float(&r, distance, NULL);
    prov_node_get_float(&e, prov_process_output(call, "energy"), NULL);
    printf("%-8s %8.4f %9.4f %5lld  %s\n", name, r, e,
           (long long)prov_node_id(prov_process_node(call)),
           prov_process_was_hit(call) ? "hit" : "ran");
}

/* Computes one energy, and hands the point to the fit. */
static int add_point(prov_process *workflow, prov_process *fitting, int number, void *bodies_run)
{
    prov_process *call;
    char label[32];
    int rc;

    if ((rc = prov_process_new(&call, prov_process_store(workflow), &energy)) < 0)
        return rc;
    prov_process_set_input(call, "potential", prov_process_input(workflow, "potential"));
    prov_process_set_input(call, "distance",
                           prov_process_input(workflow, numbered(label, "distance", number)));
    if ((rc = prov_process_run(call, bodies_run)) == PROV_OK) {
        print_row("point", call, prov_process_input(call, "distance"));
        prov_process_set_input(fitting, label, prov_process_input(call, "distance"));
        prov_process_set_input(fitting, numbered(label, "energy", number),
                               prov_process_output(call, "energy"));
    }
    prov_process_free(call);
    return rc;
}

static int run_study(prov_process *self, void *bodies_run)
{
    prov_process *fitting;
    int rc = prov_process_new(&fitting, prov_process_store(self), &fit);

    for (int i = 0; i < POINTS && rc == PROV_OK; i++)
        rc = add_point(self, fitting, i, bodies_run);
    if (rc == PROV_OK && (rc = prov_process_run(fitting, bodies_run)) == PROV_OK &&
        (rc = prov_node_exit_status(prov_process_node(fitting))) == 0) {
        print_row("minimum", fitting, prov_process_output(fitting, "distance"));
        prov_process_set_output(self, "distance", prov_process_output(fitting, "distance"));
        prov_process_set_output(self, "energy", prov_process_output(fitting, "energy"));
    }
    prov_process_free(fitting);
    return rc;
}

static const prov_function study = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW,
                                    .name = "lj.eos", .run = run_study, .exit_codes = fit_failures};

int main(int argc, char **argv)
{
    prov_store *store = NULL;
    prov_node *potential = NULL;
    prov_process *call = NULL;
    double cutoff = 100;
    int bodies_run = 0, rc;
    char label[32];

    if (argc > 2 || (argc == 2 && prov_double_parse(&cutoff, NULL, argv[1]) < 0) ||
        !(cutoff >= 1 && cutoff <= 1000)) {
        fprintf(stderr, "usage: lj_eos [CUTOFF], with a cutoff from 1 to 1000 sigma\n");
        return 2;
    }
    if ((rc = prov_store_open(&store, NULL, NULL)) < 0 ||
        (rc = prov_dict_new(&potential, store, NULL)) < 0 ||
        (rc = prov_node_set_float(potential, "cutoff", cutoff)) < 0 ||
        (rc = prov_process_new(&call, store, &study)) < 0)
        goto done;
    prov_process_set_input(call, "potential", potential);
    for (int i = 0; i < POINTS; i++)
        prov_process_set_input_float(call, numbered(label, "distance", i), (106 + i) / 100.0);

    printf("%-8s %8s %9s %5s\n", "", "distance", "energy", "node");
    if ((rc = prov_process_run(call, &bodies_run)) < 0)
        goto done;
    printf("%d of %d calculations ran\n", bodies_run, POINTS + 1);
    if (prov_node_exit_status(prov_process_node(call)) != 0)
        rc = prov_error_set(PROV_EFAILED, "%s", fit_failures[0].message);
done:
    if (rc < 0)
        fprintf(stderr, "lj_eos: %s\n", prov_error_message());
    prov_process_free(call);
    prov_node_free(potential);
    prov_store_close(store);
    return rc < 0;
}
