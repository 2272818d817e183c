/* A workflow whose calculations run side by side, on the threads of OpenMP. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

#define POINTS 8

/* The energy of a spring at one extension. */
static int energy(prov_process *self, void *context)
{
    double stiffness;
    double x;
    int rc;

    (void)context;
    if ((rc = prov_node_get_float(&stiffness, prov_process_input(self, "stiffness"), NULL)) < 0)
        return rc;
    if ((rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;
    puts("computing");
    return prov_process_set_output_float(self, "energy", stiffness * x * x / 2);
}

static const prov_function point = {PROV_FUNCTION_INIT, .name = "spring.energy", .run = energy};

static int run_point(double *out, prov_process *worker, double x)
{
    prov_process *call;

    prov_process_new(&call, prov_process_store(worker), &point);
    prov_process_set_input(call, "stiffness", prov_process_input(worker, "stiffness"));
    prov_process_set_input_float(call, "x", x);

    int rc = prov_process_run(call, NULL);
    if (rc == PROV_OK)
        rc = prov_node_get_float(out, prov_process_output(call, "energy"), NULL);
    prov_process_free(call);
    return rc;
}

static int scan(prov_process *self, void *context)
{
    double *energies = context;
    int failures = 0;

#pragma omp parallel reduction(+ : failures)
    {
        prov_process *worker;
        int rc = prov_process_new_worker(&worker, self);

#pragma omp for schedule(dynamic)
        for (int i = 0; i < POINTS; i++)
            if (rc == PROV_OK)
                rc = run_point(&energies[i], worker, i);

        /* Each thread has its own error message. */
        if (rc < 0) {
            fprintf(stderr, "scan: %s\n", prov_error_message());
            failures++;
        }
        prov_process_free(worker);
    }
    return failures > 0 ? prov_error_set(PROV_EFAILED, "%d threads failed", failures) : 0;
}

static const prov_function scanning = {PROV_FUNCTION_INIT, .name = "spring.scan", .run = scan,
                                       .flags = PROV_FUNCTION_WORKFLOW};

int main(void)
{
    double energies[POINTS] = {0};
    prov_store *store;
    prov_process *workflow;

    prov_store_open(&store, NULL, NULL);
    prov_process_new(&workflow, store, &scanning);
    prov_process_set_input_float(workflow, "stiffness", 2);

    int rc = prov_process_run(workflow, energies);
    if (rc < 0)
        fprintf(stderr, "scan: %s\n", prov_error_message());
    else
        printf("the last energy is %g\n", energies[POINTS - 1]);

    prov_process_free(workflow);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
