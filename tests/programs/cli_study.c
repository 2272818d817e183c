/* Gives the tests of the command a graph to look at. For each argument X, the workflow "demo.sweep"
 * calls "demo.square" on X and then "demo.halve", on the computer "cluster", on its result. Each
 * body that really runs prints its name and input. */
#include <prov/prov.h>
#include <stdio.h>

static int square(prov_process *self, void *context)
{
    (void)context;
    double x;
    int rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL);
    if (rc < 0)
        return rc;
    printf("square %g\n", x);
    return x < 0 ? 3 : prov_process_set_output_float(self, "y", x * x);
}

static int halve(prov_process *self, void *context)
{
    (void)context;
    double x;
    int rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL);
    if (rc < 0)
        return rc;
    printf("halve %g\n", x);
    return prov_process_set_output_float(self, "y", x / 2);
}

static const prov_function squaring = {PROV_FUNCTION_INIT, .name = "demo.square", .run = square,
                                       .cache_version = 1};
static const prov_function halving = {PROV_FUNCTION_INIT, .name = "demo.halve", .run = halve,
                                      .cache_version = 1};

static int run_point(prov_store *store, const char *text)
{
    prov_process *first = NULL;
    prov_process *second = NULL;
    double x;
    int rc;
    if ((rc = prov_double_parse(&x, NULL, text)) < 0 ||
        (rc = prov_process_new(&first, store, &squaring)) < 0 ||
        (rc = prov_process_set_input_float(first, "x", x)) < 0 ||
        (rc = prov_node_set_str(prov_process_node(first), "note", "unhashed")) < 0 ||
        (rc = prov_node_ignore_attribute(prov_process_node(first), "note")) < 0 ||
        (rc = prov_process_run(first, NULL)) < 0 || !prov_process_output(first, "y"))
        goto done;
    if ((rc = prov_process_new(&second, store, &halving)) < 0 ||
        (rc = prov_process_set_input(second, "x", prov_process_output(first, "y"))) < 0 ||
        (rc = prov_node_set_computer(prov_process_node(second), "cluster")) < 0)
        goto done;
    rc = prov_process_run(second, NULL);
done:
    prov_process_free(first);
    prov_process_free(second);
    return rc;
}

static int sweep(prov_process *self, void *context)
{
    int rc = PROV_OK;
    for (char **text = context; rc == PROV_OK && *text; text++)
        rc = run_point(prov_process_store(self), *text);
    return rc;
}

int main(int argc, char **argv)
{
    static const prov_function sweeping = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_WORKFLOW,
                                           .name = "demo.sweep", .run = sweep};
    prov_store *store;
    prov_process *workflow = NULL;
    int rc = prov_store_open(&store, NULL, NULL);
    if (rc == PROV_OK && (rc = prov_computer_add(store, "cluster", NULL)) == PROV_EEXISTS)
        rc = PROV_OK;
    if (rc == PROV_OK && (rc = prov_process_new(&workflow, store, &sweeping)) == PROV_OK)
        rc = prov_process_run(workflow, argv + (argc > 0));
    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_process_free(workflow);
    prov_store_close(store);
    return rc < 0;
}
