#include "science/outputs.h"

#include <prov/array.h>
#include <stdio.h>
#include <string.h>

#include "data/structure_node.h"

#define MESSAGE_SIZE 400

int prov__output_structure(prov_process *process, prov__full_structure *structure)
{
    prov_node *node;
    int rc;

    if ((rc = prov__structure_to_node(&node, prov_process_store(process), structure)) < 0)
        return rc;
    rc = prov_process_set_output(process, "structure", node);
    prov_node_free(node);
    return rc;
}

int prov__output_array(prov_process *process, const char *label, const double *numbers, size_t rank,
                       const size_t *shape)
{
    prov_node *node;
    int rc;

    if ((rc = prov_array_new(&node, prov_process_store(process))) < 0)
        return rc;
    rc = prov_array_set(node, label, PROV_DTYPE_FLOAT64, rank, shape, numbers);
    if (rc == PROV_OK)
        rc = prov_process_set_output(process, label, node);
    prov_node_free(node);
    return rc;
}

int prov__output_rows(prov_process *process, const char *label, const double *numbers, size_t rows)
{
    return prov__output_array(process, label, numbers, 2, (const size_t[]){rows, 3});
}

int prov__quote_failure(prov_process *process, const char *lead, const char *text, size_t length)
{
    char message[MESSAGE_SIZE];

    snprintf(message, sizeof message, "%s", lead);

    /* Each run of anything but visible ASCII becomes one space. */
    size_t used = strlen(message);
    bool needs_space = true;
    for (size_t i = 0; i < length && used + 2 < sizeof message; i++) {
        if (text[i] <= ' ' || text[i] > '~') {
            needs_space = true;
            continue;
        }
        if (needs_space)
            message[used++] = ' ';
        message[used++] = text[i];
        needs_space = false;
    }
    message[used] = '\0';
    return prov_process_set_exit_message(process, message);
}
