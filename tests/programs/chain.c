/* chain LENGTH: records LENGTH nodes, in which each calculation takes the Dict that the last one
 * made. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

static int extend(prov_node **data, prov_store *store, long number)
{
    prov_node *step = NULL, *next = NULL;
    char text[64];
    int rc;

    snprintf(text, sizeof text, "{\"number\": %ld, \"root\": %ld.5}", number, number % 97);
    if ((rc = prov_node_new_process(&step, store, PROV_CALCULATION, "chain")) == PROV_OK &&
        (rc = prov_node_link(*data, PROV_LINK_INPUT_CALC, "x", step)) == PROV_OK &&
        (rc = prov_node_store(step)) == PROV_OK &&
        (rc = prov_dict_new(&next, store, text)) == PROV_OK &&
        (number % 10 || (rc = prov_node_add_bytes(next, "note", text, 20)) == PROV_OK) &&
        (rc = prov_node_link(step, PROV_LINK_CREATE, "y", next)) == PROV_OK &&
        (rc = prov_node_store(next)) == PROV_OK)
        rc = prov_node_seal(step, PROV_STATE_FINISHED, 0, NULL);
    prov_node_free(step);
    prov_node_free(*data);
    *data = next;
    return rc;
}

int main(int argc, char **argv)
{
    long steps = argc == 2 ? strtol(argv[1], NULL, 10) / 2 : 0;
    prov_node *data = NULL;
    prov_store *store;
    int rc;

    if ((rc = prov_store_open(&store, NULL, NULL)) == PROV_OK &&
        (rc = prov_store_begin(store)) == PROV_OK)
        rc = prov_dict_new(&data, store, NULL);
    for (long i = 0; i < steps && rc == PROV_OK; i++)
        if ((rc = extend(&data, store, i)) == PROV_OK && i % 1000 == 0 &&
            (rc = prov_store_commit(store)) == PROV_OK)
            rc = prov_store_begin(store);
    if (rc < 0 || (rc = prov_store_commit(store)) < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_node_free(data);
    prov_store_close(store);
    return rc < 0;
}
