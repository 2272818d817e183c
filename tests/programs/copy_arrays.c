/* Takes each NAME.npy into a node, passes its values through memory into a second node, and writes
 * that node's files into ./out. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

static int copy_array(prov_node *from, prov_node *to, const char *name)
{
    char path[256];
    prov_array *array;
    int rc;

    snprintf(path, sizeof path, "%s.npy", name);
    if ((rc = prov_array_set_npy(from, name, path)) < 0)
        return rc;
    if ((rc = prov_array_get(&array, from, name, PROV_DTYPE_ANY)) < 0)
        return rc;

    rc = prov_array_set(to, name, array->dtype, array->rank, array->shape, array->values);
    prov_array_free(array);
    return rc;
}

int main(int argc, char **argv)
{
    prov_store *store = NULL;
    prov_node *from = NULL;
    prov_node *to = NULL;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) < 0)
        goto done;
    if ((rc = prov_array_new(&from, store)) < 0)
        goto done;
    if ((rc = prov_array_new(&to, store)) < 0)
        goto done;

    for (int i = 1; i < argc; i++) {
        if ((rc = copy_array(from, to, argv[i])) < 0)
            goto done;
    }

    if ((rc = prov_node_store(to)) < 0)
        goto done;
    rc = prov_node_checkout(to, NULL, "out", 0);
done:
    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_node_free(to);
    prov_node_free(from);
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
