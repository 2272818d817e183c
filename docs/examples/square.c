/* The smallest cached calculation. Run it twice: the second run computes nothing. */
#include <prov/prov.h>
#include <stdio.h>

static int square(prov_process *self, void *context)
{
    (void)context;
    double x;
    int rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL);
    return rc < 0 ? rc : prov_process_set_output_float(self, "y", x * x);
}

int main(int argc, char **argv)
{
    const prov_function squaring = {PROV_FUNCTION_INIT, .name = "square", .run = square};
    prov_store *store = NULL;
    prov_process *call = NULL;
    double x, y;
    int failed = prov_double_parse(&x, NULL, argc > 1 ? argv[1] : "1.5") ||
                 prov_store_open(&store, NULL, NULL) || prov_process_new(&call, store, &squaring) ||
                 prov_process_set_input_float(call, "x", x) || prov_process_run(call, NULL) ||
                 prov_node_get_float(&y, prov_process_output(call, "y"), NULL);
    if (failed)
        fprintf(stderr, "square: %s\n", prov_error_message());
    else
        printf("%g (%s)\n", y, prov_process_was_hit(call) ? "cached" : "computed");
    prov_process_free(call);
    prov_store_close(store);
    return failed;
}
