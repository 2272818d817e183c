/* Runs a calculation on a computer, with each argument as an input: a JSON value, or a folder if
 * it starts with "./". Prints the hash of each input, and then the calculation's. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int do_nothing(prov_process *self, void *context)
{
    (void)self;
    (void)context;
    return 0;
}

static int new_input(prov_node **out, prov_store *store, const char *text)
{
    if (strncmp(text, "./", strlen("./")) == 0)
        return prov_folder_new(out, store, text);
    return prov_value_new(out, store, text);
}

static int add_input(prov_process *call, int number, const char *text)
{
    prov_node *node = NULL;
    char label[32];
    int rc;

    if ((rc = new_input(&node, prov_process_store(call), text)) < 0)
        goto done;
    if ((rc = prov_node_store(node)) < 0)
        goto done;
    puts(prov_node_hash(node));

    snprintf(label, sizeof label, "input_%d", number);
    rc = prov_process_set_input(call, label, node);
done:
    prov_node_free(node);
    return rc;
}

int main(int argc, char **argv)
{
    const prov_function function = {PROV_FUNCTION_INIT, .name = "sample", .run = do_nothing,
                                    .cache_version = 7};
    const prov_computer_options computer = {.size = sizeof computer,
                                            .uuid = "0123ABCD-0000-7000-8000-000000000000"};
    prov_store *store = NULL;
    prov_process *call = NULL;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) < 0)
        goto done;
    if ((rc = prov_computer_add(store, "cluster", &computer)) < 0)
        goto done;

    if ((rc = prov_process_new(&call, store, &function)) < 0)
        goto done;
    if ((rc = prov_node_set_computer(prov_process_node(call), "cluster")) < 0)
        goto done;
    for (int i = 1; i < argc; i++) {
        if ((rc = add_input(call, i - 1, argv[i])) < 0)
            goto done;
    }

    if ((rc = prov_process_run(call, NULL)) < 0)
        goto done;
    puts(prov_node_hash(prov_process_node(call)));
done:
    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_process_free(call);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
