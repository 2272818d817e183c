#include "science/outputs.h"

#include <prov/array.h>

int prov__output_structure(prov_process *process, const char *label,
                           const prov_structure *structure)
{
    prov_node *node;
    int rc;

    if ((rc = prov_structure_new(&node, prov_process_store(process), structure)) < 0)
        return rc;
    rc = prov_process_set_output(process, label, node);
    prov_node_free(node);
    return rc;
}

int prov__output_rows(prov_process *process, const char *label, const double *numbers, size_t rows)
{
    const size_t shape[] = {rows, 3};
    prov_node *node;
    int rc;

    if ((rc = prov_array_new(&node, prov_process_store(process))) < 0)
        return rc;
    rc = prov_array_set(node, label, PROV_DTYPE_FLOAT64, 2, shape, numbers);
    if (rc == PROV_OK)
        rc = prov_process_set_output(process, label, node);
    prov_node_free(node);
    return rc;
}
