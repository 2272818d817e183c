/* Numbers into and out of the files of simulation codes, and results into nodes. */
#include <math.h>
#include <stdlib.h>

#include "science.h"

int prov__text_open(prov__column_text *text)
{
    text->bytes = NULL;
    text->file = open_memstream(&text->bytes, &text->size);
    return text->file ? PROV_OK : prov_error_set(PROV_ENOMEM, "out of memory");
}

int prov__text_close(prov__column_text *text, int rc)
{
    bool failed = ferror(text->file);

    if ((fclose(text->file) != 0 || failed) && rc == PROV_OK)
        rc = prov_error_set(PROV_ENOMEM, "out of memory");
    if (rc < 0) {
        free(text->bytes);
        text->bytes = NULL;
    }
    return rc;
}

int prov__text_to_job(prov__column_text *text, prov_process *job, const char *name, int rc)
{
    if ((rc = prov__text_close(text, rc)) == PROV_OK)
        rc = prov_job_write(job, name, text->bytes, text->size);
    free(text->bytes);
    return rc;
}

void prov__put_numbers(FILE *file, const double *numbers, size_t count)
{
    char text[PROV_DOUBLE_SIZE];

    for (size_t i = 0; i < count; i++)
        fprintf(file, " %s", prov_double_format(text, numbers[i]));
}

bool prov__take_numbers(double *out, size_t count, const char **at)
{
    for (size_t i = 0; i < count; i++)
        if (!*at || prov_double_parse(&out[i], at, *at) < 0 || !isfinite(out[i]))
            return false;
    return true;
}

int prov__json_of(json_t **out, const prov_node *node)
{
    char *text = NULL;
    int rc = node ? prov_node_get_json(&text, node, NULL) : PROV_OK;

    *out = NULL;
    if (rc == PROV_OK)
        rc = prov_json_parse(out, text ? text : "{}", NULL);
    prov_free(text);
    return rc;
}

int prov__give(prov_process *process, const char *label, prov_node **node, int rc)
{
    if (rc == PROV_OK)
        rc = prov_process_set_output(process, label, *node);
    prov_node_free(*node);
    *node = NULL;
    return rc;
}

int prov__give_rows(prov_process *process, const char *label, const double *numbers, size_t rows)
{
    prov_node *array;
    int rc = prov_array_new(&array, prov_process_store(process));

    if (rc == PROV_OK)
        rc = prov_array_set(array, label, PROV_DTYPE_FLOAT64, 2, (size_t[]){rows, 3}, numbers);
    return prov__give(process, label, &array, rc);
}
