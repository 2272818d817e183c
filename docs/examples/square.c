/* The smallest cached calculation. Run it twice: the second run computes nothing. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

static int square(prov_process *self, void *context)
{
    double x;
    int rc;

    (void)context;
    if ((rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL)) < 0)
        return rc;
    return prov_process_set_output_float(self, "y", x * x);
}

static const prov_function squaring = {PROV_FUNCTION_INIT, .name = "square", .run = square};

int main(int argc, char **argv)
{
    const char *number = argc > 1 ? argv[1] : "1.5";
    prov_store *store = NULL;
    prov_process *call = NULL;
    double x, y;
    int rc;

    if ((rc = prov_double_parse(&x, NULL, number)) < 0)
        goto done;
    if ((rc = prov_store_open(&store, NULL, NULL)) < 0)
        goto done;

    /* If a step that prepares the call fails, so does the run. One check is enough. */
    prov_process_new(&call, store, &squaring);
    prov_process_set_input_float(call, "x", x);
    if ((rc = prov_process_run(call, NULL)) < 0)
        goto done;

    if ((rc = prov_node_get_float(&y, prov_process_output(call, "y"), NULL)) < 0)
        goto done;
    printf("%g (%s)\n", y, prov_process_was_hit(call) ? "cached" : "computed");

done:
    if (rc < 0)
        fprintf(stderr, "square: %s\n", prov_error_message());
    prov_process_free(call);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
