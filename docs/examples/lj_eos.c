/* The equation of state of a Lennard-Jones crystal, as a workflow of cached calculations.
 *
 *     cc lj_eos.c -o lj_eos $(pkg-config --cflags --libs prov) -lm
 *     ./lj_eos [CUTOFF]
 *
 * The workflow computes the energy of the fcc lattice at several nearest-neighbour distances, and
 * fits a Birch-Murnaghan curve to find the minimum. Lengths are in sigma, energies in epsilon.
 *
 * The calls that set inputs and outputs are not checked one by one. A process remembers their first
 * failure, and prov_process_run() returns it. */
#include <math.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    POINTS = 7,           /* the number of distances */
    FIRST_DISTANCE = 106, /* in hundredths of sigma; each further point adds one */
    TERMS = 4,            /* of the fitted cubic */
    CUTOFF_MIN = 1,
    CUTOFF_DEFAULT = 100,
    CUTOFF_MAX = 1000,
    LABEL_SIZE = 32,
    EXIT_USAGE = 2
};

/* The context of every body. It only shows what the cache saved: no result may depend on it. */
typedef struct tally {
    int calculations_run;
} tally;

/* Writes the label of one point's input, such as "distance_3", and returns it. */
static const char *point_label(char label[LABEL_SIZE], const char *name, int point)
{
    snprintf(label, LABEL_SIZE, "%s_%d", name, point);
    return label;
}

/* ---- A calculation: the energy of an atom in the crystal ---- */

static double pair_energy(double distance_squared)
{
    double sixth_power = distance_squared * distance_squared * distance_squared;

    return 4 * (1 / sixth_power - 1) / sixth_power;
}

static double lattice_sum(double distance, double cutoff)
{
    double step_squared = distance * distance / 2;
    int reach = (int)(cutoff / sqrt(step_squared));
    double sum = 0;

    /* The fcc sites are the points of a cubic grid whose indices have an even sum. */
    for (int i = -reach; i <= reach; i++) {
        for (int j = -reach; j <= reach; j++) {
            int first_k = (i + j - reach) % 2 == 0 ? -reach : -reach + 1;

            for (int k = first_k; k <= reach; k += 2) {
                double distance_squared = step_squared * (i * i + j * j + k * k);

                if (distance_squared > 0 && distance_squared <= cutoff * cutoff)
                    sum += pair_energy(distance_squared);
            }
        }
    }
    return sum / 2; /* each pair belongs to two atoms */
}

static int compute_energy(prov_process *self, void *context)
{
    tally *counts = context;
    double distance, cutoff;
    int rc;

    counts->calculations_run++;

    if ((rc = prov_node_get_float(&distance, prov_process_input(self, "distance"), NULL)) < 0)
        return rc;
    if ((rc = prov_node_get_float(&cutoff, prov_process_input(self, "potential"), "cutoff")) < 0)
        return rc;
    return prov_process_set_output_float(self, "energy", lattice_sum(distance, cutoff));
}

/* With no cache version, the program's own digest is hashed: an edit never gets old results. */
static const prov_function energy_calculation = {
    PROV_FUNCTION_INIT,
    .name = "lj.energy",
    .run = compute_energy,
};

/* ---- A calculation: the fit ---- */

/* The exit status of a fit that fails. That is a result too, and is cached. */
enum {
    NO_MINIMUM = 300
};

static const prov_exit_code fit_failures[] = {
    {
        .status = NO_MINIMUM,
        .flags = PROV_EXIT_REUSABLE,
        .label = "ERROR_NO_MINIMUM",
        .message = "no minimum lies among the points",
    },
    {0},
};

/* Solves linear equations by Gauss-Jordan elimination. The last column is their right-hand side. */
static void solve(double solution[TERMS], double equations[TERMS][TERMS + 1])
{
    for (int pivot = 0; pivot < TERMS; pivot++) {
        for (int row = 0; row < TERMS; row++) {
            if (row == pivot)
                continue;

            double factor = equations[row][pivot] / equations[pivot][pivot];
            for (int column = 0; column <= TERMS; column++)
                equations[row][column] -= factor * equations[pivot][column];
        }
    }

    for (int row = 0; row < TERMS; row++)
        solution[row] = equations[row][TERMS] / equations[row][row];
}

/* Finds the least-squares cubic through the points. cubic[n] is the coefficient of x^n. */
static void fit_cubic(double cubic[TERMS], const double x[POINTS], const double y[POINTS])
{
    double equations[TERMS][TERMS + 1] = {{0}};

    for (int point = 0; point < POINTS; point++) {
        for (int row = 0; row < TERMS; row++) {
            for (int column = 0; column < TERMS; column++)
                equations[row][column] += pow(x[point], row + column);
            equations[row][TERMS] += pow(x[point], row) * y[point];
        }
    }
    solve(cubic, equations);
}

static double cubic_at(const double cubic[TERMS], double x)
{
    return cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]));
}

/* The place of a cubic's local minimum, or NaN if it has none. */
static double cubic_minimum(const double cubic[TERMS])
{
    double discriminant = cubic[2] * cubic[2] - 3 * cubic[1] * cubic[3];

    return -cubic[1] / (cubic[2] + sqrt(discriminant));
}

static int read_point(double *out, prov_process *self, const char *name, int point)
{
    char label[LABEL_SIZE];
    prov_node *input = prov_process_input(self, point_label(label, name, point));

    return prov_node_get_float(out, input, NULL);
}

static int compute_fit(prov_process *self, void *context)
{
    tally *counts = context;
    double distances[POINTS], energies[POINTS];
    int rc;

    counts->calculations_run++;

    for (int i = 0; i < POINTS; i++) {
        if ((rc = read_point(&distances[i], self, "distance", i)) < 0)
            return rc;
        if ((rc = read_point(&energies[i], self, "energy", i)) < 0)
            return rc;
    }

    /* Birch-Murnaghan: the energy is a cubic in the strain (V0 / V)^(2/3) - 1. */
    double middle = distances[POINTS / 2];
    double strains[POINTS];
    for (int i = 0; i < POINTS; i++)
        strains[i] = pow(middle / distances[i], 2) - 1;

    double cubic[TERMS];
    fit_cubic(cubic, strains, energies);

    /* The strain falls as the distance grows. A NaN fails both comparisons. */
    double strain = cubic_minimum(cubic);
    bool among_points = strain > strains[POINTS - 1] && strain < strains[0];
    if (!among_points)
        return NO_MINIMUM;

    prov_process_set_output_float(self, "distance", middle / sqrt(1 + strain));
    return prov_process_set_output_float(self, "energy", cubic_at(cubic, strain));
}

static const prov_function fit_calculation = {
    PROV_FUNCTION_INIT,
    .name = "lj.fit",
    .run = compute_fit,
    .exit_codes = fit_failures,
};

/* ---- The workflow ---- */

static void print_row(const char *name, prov_process *call, prov_node *distance_node)
{
    long long id = prov_node_id(prov_process_node(call));
    const char *outcome = prov_process_was_hit(call) ? "hit" : "ran";
    double distance = NAN;
    double energy = NAN;

    prov_node_get_float(&distance, distance_node, NULL);
    prov_node_get_float(&energy, prov_process_output(call, "energy"), NULL);
    printf("%-8s %8.4f %9.4f %5lld  %s\n", name, distance, energy, id, outcome);
}

/* Computes the energy of one point, and makes that point an input of the fit. */
static int add_point(prov_process *workflow, prov_process *fit, int point, void *context)
{
    char distance_label[LABEL_SIZE], energy_label[LABEL_SIZE];
    prov_process *call;
    int rc;

    point_label(distance_label, "distance", point);
    point_label(energy_label, "energy", point);
    prov_node *distance = prov_process_input(workflow, distance_label);

    if ((rc = prov_process_new(&call, prov_process_store(workflow), &energy_calculation)) < 0)
        return rc;
    prov_process_set_input(call, "potential", prov_process_input(workflow, "potential"));
    prov_process_set_input(call, "distance", distance);
    if ((rc = prov_process_run(call, context)) < 0)
        goto done;

    print_row("point", call, distance);
    prov_process_set_input(fit, distance_label, distance);
    prov_process_set_input(fit, energy_label, prov_process_output(call, "energy"));

done:
    prov_process_free(call);
    return rc;
}

static int run_study(prov_process *self, void *context)
{
    prov_process *fit;
    int exit_status = 0;
    int rc;

    if ((rc = prov_process_new(&fit, prov_process_store(self), &fit_calculation)) < 0)
        return rc;
    for (int i = 0; i < POINTS; i++) {
        if ((rc = add_point(self, fit, i, context)) < 0)
            goto done;
    }
    if ((rc = prov_process_run(fit, context)) < 0)
        goto done;

    /* If the fit failed, the workflow ends with the same status. */
    exit_status = prov_node_exit_status(prov_process_node(fit));
    if (exit_status != 0)
        goto done;

    print_row("minimum", fit, prov_process_output(fit, "distance"));
    prov_process_set_output(self, "distance", prov_process_output(fit, "distance"));
    prov_process_set_output(self, "energy", prov_process_output(fit, "energy"));

done:
    prov_process_free(fit);
    return rc < 0 ? rc : exit_status;
}

static const prov_function study_workflow = {
    PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW, .name = "lj.eos",
    .run = run_study,   .exit_codes = fit_failures,
};

/* ---- The program ---- */

static bool read_cutoff(double *cutoff, int argc, char **argv)
{
    *cutoff = CUTOFF_DEFAULT;
    if (argc > 2)
        return false;
    if (argc == 2 && prov_double_parse(cutoff, NULL, argv[1]) < 0)
        return false;
    return *cutoff >= CUTOFF_MIN && *cutoff <= CUTOFF_MAX;
}

static int set_study_inputs(prov_process *study, double cutoff)
{
    prov_node *potential;
    int rc;

    for (int i = 0; i < POINTS; i++) {
        char label[LABEL_SIZE];
        double distance = (FIRST_DISTANCE + i) / 100.0;

        prov_process_set_input_float(study, point_label(label, "distance", i), distance);
    }

    if ((rc = prov_dict_new(&potential, prov_process_store(study), NULL)) < 0)
        return rc;
    if ((rc = prov_node_set_float(potential, "cutoff", cutoff)) < 0)
        goto done;
    rc = prov_process_set_input(study, "potential", potential);

done:
    prov_node_free(potential); /* the process keeps a reference of its own */
    return rc;
}

int main(int argc, char **argv)
{
    prov_store *store = NULL;
    prov_process *study = NULL;
    tally counts = {0};
    double cutoff;
    int rc;

    if (!read_cutoff(&cutoff, argc, argv)) {
        fprintf(stderr, "usage: lj_eos [CUTOFF], with a cutoff from %d to %d sigma\n", CUTOFF_MIN,
                CUTOFF_MAX);
        return EXIT_USAGE;
    }

    if ((rc = prov_store_open(&store, NULL, NULL)) < 0)
        goto done;
    if ((rc = prov_process_new(&study, store, &study_workflow)) < 0)
        goto done;
    if ((rc = set_study_inputs(study, cutoff)) < 0)
        goto done;

    printf("%-8s %8s %9s %5s\n", "", "distance", "energy", "node");
    if ((rc = prov_process_run(study, &counts)) < 0)
        goto done;
    printf("%d of %d calculations ran\n", counts.calculations_run, POINTS + 1);

    if (prov_node_exit_status(prov_process_node(study)) != 0)
        rc = prov_error_set(PROV_EFAILED, "%s", fit_failures[0].message);

done:
    if (rc < 0)
        fprintf(stderr, "lj_eos: %s\n", prov_error_message());
    prov_process_free(study);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
