/* chain LENGTH: records LENGTH nodes, in which each calculation takes the Dict that the last one
 * made. */
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>

#define NODES_PER_STEP  2 /* a calculation and its output */
#define STEPS_PER_BATCH 1000
#define STEPS_PER_NOTE  10 /* one Dict in so many also holds a file */
#define NOTE_SIZE       20

/* The caller frees *out, even after a failure. */
static int new_output(prov_node **out, prov_store *store, long number)
{
    char text[64];
    int rc;

    snprintf(text, sizeof text, "{\"number\": %ld, \"root\": %ld.5}", number, number % 97);
    if ((rc = prov_dict_new(out, store, text)) < 0)
        return rc;
    if (number % STEPS_PER_NOTE == 0)
        return prov_node_add_bytes(*out, "note", text, NOTE_SIZE);
    return PROV_OK;
}

/* Record a calculation on *data, and replace *data by its output. */
static int add_step(prov_node **data, prov_store *store, long number)
{
    prov_node *step = NULL;
    prov_node *output = NULL;
    int rc;

    if ((rc = prov_node_new_process(&step, store, PROV_CALCULATION, "chain")) < 0)
        goto done;
    if ((rc = prov_node_link(*data, PROV_LINK_INPUT_CALC, "x", step)) < 0)
        goto done;
    if ((rc = prov_node_store(step)) < 0)
        goto done;

    if ((rc = new_output(&output, store, number)) < 0)
        goto done;
    if ((rc = prov_node_link(step, PROV_LINK_CREATE, "y", output)) < 0)
        goto done;
    if ((rc = prov_node_store(output)) < 0)
        goto done;

    rc = prov_node_seal(step, PROV_STATE_FINISHED, 0, NULL);
done:
    prov_node_free(step);
    prov_node_free(*data);
    *data = output;
    return rc;
}

static int record_chain(prov_store *store, long steps)
{
    prov_node *data = NULL;
    int rc;

    if ((rc = prov_store_begin(store)) < 0)
        goto done;
    if ((rc = prov_dict_new(&data, store, NULL)) < 0)
        goto done;

    for (long i = 0; i < steps; i++) {
        if ((rc = add_step(&data, store, i)) < 0)
            goto done;
        if (i % STEPS_PER_BATCH != 0)
            continue;

        if ((rc = prov_store_commit(store)) < 0)
            goto done;
        if ((rc = prov_store_begin(store)) < 0)
            goto done;
    }
    rc = prov_store_commit(store);
done:
    prov_node_free(data);
    return rc;
}

int main(int argc, char **argv)
{
    long length = argc == 2 ? strtol(argv[1], NULL, 10) : 0;
    prov_store *store;

    int rc = prov_store_open(&store, NULL, NULL);
    if (rc == PROV_OK)
        rc = record_chain(store, length / NODES_PER_STEP);

    if (rc < 0)
        fprintf(stderr, "%s\n", prov_error_message());
    prov_store_close(store);
    return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
