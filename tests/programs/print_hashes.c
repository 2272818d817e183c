/* Runs a calculation on a computer, with each argument as an input: a JSON value, or a folder if
 * it starts with "./". Prints the hash of each input, and then the calculation's. */
#include <prov/prov.h>
#include <stdio.h>
#include <string.h>

static int do_nothing(prov_process *self, void *context)
{
    (void)self;
    (void)context;
    return 0;
}

static int add_input(prov_process *call, int number, const char *text)
{
    prov_store *store = prov_process_store(call);
    prov_node *node;
    char label[32];
    int rc = strncmp(text, "./", 2) == 0 ? prov_folder_new(&node, store, text)
                                         : prov_value_new(&node, store, text);

    snprintf(label, sizeof label, "input_%d", number);
    if (rc == PROV_OK && (rc = prov_node_store(node)) == PROV_OK) {
        puts(prov_node_hash(node));
        rc = prov_process_set_input(call, label, node);
    }
    prov_node_free(node);
    return rc;
}

int main(int argc, char **argv)
{
    const prov_function function = {PROV_FUNCTION_INIT, .name = "sample", .run = do_nothing,
                                    .cache_version = 7};
    const prov_computer_options computer = {.size = sizeof computer,
                                            .uuid = "0123ABCD-0000-7000-8000-000000000000"};
    prov_process *call = NULL;
    prov_store *store;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) == PROV_OK &&
        (rc = prov_computer_add(store, "cluster", &computer)) == PROV_OK &&
        (rc = prov_process_new(&call, store, &function)) == PROV_OK)
        rc = prov_node_set_computer(prov_process_node(call), "cluster");
    for (int i = 1; i < argc && rc == PROV_OK; i++)
        rc = add_input(call, i - 1, argv[i]);
    if (rc == PROV_OK && (rc = prov_process_run(call, NULL)) == PROV_OK)
        puts(prov_node_hash(prov_process_node(call)));
    else
        fprintf(stderr, "%s\n", prov_error_message());
    prov_process_free(call);
    prov_store_close(store);
    return rc < 0;
}
