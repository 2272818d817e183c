/* Arrays as the inputs and outputs of a process. */
#include <prov/process.h>

typedef int set_port_fn(prov_process *process, const char *label, prov_node *data);

static int set_port(set_port_fn *set, prov_process *process, const char *label, prov_dtype dtype,
                    size_t rank, const size_t *shape, const void *values)
{
    prov_node *node = NULL;
    int rc;

    if (!process)
        return set(process, label, NULL);

    rc = prov_array_new(&node, prov_process_store(process));
    if (rc == PROV_OK)
        rc = prov_array_set(node, NULL, dtype, rank, shape, values);
    if (rc == PROV_OK)
        rc = set(process, label, node);
    else
        prov_error_set(rc, "cannot set '%s': %s", label ? label : "", prov_error_message());
    prov_node_free(node);
    return prov_process_fail(process, rc);
}

int prov_process_set_input_array(prov_process *process, const char *label, prov_dtype dtype,
                                 size_t rank, const size_t *shape, const void *values)
{
    return set_port(prov_process_set_input, process, label, dtype, rank, shape, values);
}

int prov_process_set_output_array(prov_process *self, const char *label, prov_dtype dtype,
                                  size_t rank, const size_t *shape, const void *values)
{
    return set_port(prov_process_set_output, self, label, dtype, rank, shape, values);
}
