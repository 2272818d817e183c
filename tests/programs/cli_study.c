/* Gives the tests of the command a graph to look at. For each argument X, the workflow "demo.sweep"
 * calls "demo.square" on X and then "demo.halve", on the computer "cluster", on its result. Each
 * body that really runs prints its name and input. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

#define STATUS_NEGATIVE 3 /* the exit status of "demo.square" for a negative input */

static int square(prov_process *self, void *context)
{
    (void)context;
    double x;
    int rc;

    if ((rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;

    printf("square %g\n", x);
    if (x < 0)
        return STATUS_NEGATIVE;
    return prov_process_set_output_float(self, "y", x * x);
}

static int halve(prov_process *self, void *context)
{
    (void)context;
    double x;
    int rc;

    if ((rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;

    printf("halve %g\n", x);
    return prov_process_set_output_float(self, "y", x / 2);
}

static const prov_function squaring = {PROV_FUNCTION_INIT, .name = "demo.square", .run = square,
                                       .cache_version = 1};
static const prov_function halving = {PROV_FUNCTION_INIT, .name = "demo.halve", .run = halve,
                                      .cache_version = 1};

/* The caller frees *out, even after a failure. */
static int run_squaring(prov_process **out, prov_store *store, double x)
{
    int rc;

    if ((rc = prov_process_new(out, store, &squaring)) < 0)
        return rc;
    if ((rc = prov_process_set_input_float(*out, "x", x)) < 0)
        return rc;

    prov_node *node = prov_process_node(*out);
    if ((rc = prov_node_set_str(node, "note", "unhashed")) < 0)
        return rc;
    if ((rc = prov_node_ignore_attribute(node, "note")) < 0)
        return rc;
    return prov_process_run(*out, NULL);
}

static int run_halving(prov_store *store, prov_node *x)
{
    prov_process *call = NULL;
    int rc;

    if ((rc = prov_process_new(&call, store, &halving)) < 0)
        goto done;
    if ((rc = prov_process_set_input(call, "x", x)) < 0)
        goto done;
    if ((rc = prov_node_set_computer(prov_process_node(call), "cluster")) < 0)
        goto done;
    rc = prov_process_run(call, NULL);
done:
    prov_process_free(call);
    return rc;
}

static int run_point(prov_store *store, const char *text)
{
    prov_process *first = NULL;
    double x;
    int rc;

    if ((rc = prov_double_parse(&x, NULL, text)) < 0)
        goto done;
    if ((rc = run_squaring(&first, store, x)) < 0)
        goto done;

    /* A negative number gives no square. */
    prov_node *squared = prov_process_output(first, "y");
    if (squared)
        rc = run_halving(store, squared);
done:
    prov_process_free(first);
    return rc;
}

/* The context is the points as text, in a list that ends with NULL. */
static int sweep(prov_process *self, void *context)
{
    int rc;

    for (char **text = context; *text; text++) {
        if ((rc = run_point(prov_process_store(self), *text)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int run_sweep(prov_store *store, char **points)
{
    static const prov_function sweeping = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW,
                                           .name = "demo.sweep", .run = sweep};
    prov_process *workflow;

    int rc = prov_computer_add(store, "cluster", NULL);
    if (rc < 0 && rc != PROV_EEXISTS)
        return rc;

    if ((rc = prov_process_new(&workflow, store, &sweeping)) < 0)
        return rc;
    rc = prov_process_run(workflow, points);
    prov_process_free(workflow);
    return rc;
}

int main(int argc, char **argv)
{
    char **points = argc > 0 ? argv + 1 : argv;
    prov_store *store;

    int rc = prov_store_open(&store, NULL, NULL);
    if (rc == PROV_OK)
        rc = run_sweep(store, points);

    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
