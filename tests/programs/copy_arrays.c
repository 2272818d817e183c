/* Takes each NAME.npy into a node, passes its values through memory into a second node, and writes
 * that node's files into ./out. */
#include <prov/prov.h>
#include <stdio.h>

static int copy(prov_node *from, prov_node *to, const char *name)
{
    prov_array *array = NULL;
    char path[256];
    int rc;

    snprintf(path, sizeof path, "%s.npy", name);
    if ((rc = prov_array_set_npy(from, name, path)) == PROV_OK &&
        (rc = prov_array_get(&array, from, name, PROV_DTYPE_ANY)) == PROV_OK)
        rc = prov_array_set(to, name, array->dtype, array->rank, array->shape, array->values);
    prov_array_free(array);
    return rc;
}

int main(int argc, char **argv)
{
    prov_node *from = NULL, *to = NULL;
    prov_store *store;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) == PROV_OK &&
        (rc = prov_array_new(&from, store)) == PROV_OK)
        rc = prov_array_new(&to, store);
    for (int i = 1; i < argc && rc == PROV_OK; i++)
        rc = copy(from, to, argv[i]);
    if (rc < 0 || (rc = prov_node_store(to)) < 0 ||
        (rc = prov_node_checkout(to, NULL, "out", 0)) < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_node_free(to);
    prov_node_free(from);
    prov_store_close(store);
    return rc < 0;
}
