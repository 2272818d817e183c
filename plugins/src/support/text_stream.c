#include "support/text_stream.h"

#include <prov/job.h>
#include <stdlib.h>

#include "support/failure.h"

int prov__text_stream_open(prov__text_stream *text)
{
    *text = (prov__text_stream){0};
    text->file = open_memstream(&text->bytes, &text->size);
    if (!text->file)
        return prov__out_of_memory();
    return PROV_OK;
}

int prov__text_stream_close(prov__text_stream *text)
{
    bool write_failed = ferror(text->file);
    bool close_failed = fclose(text->file) != 0;

    text->file = NULL;
    if (write_failed || close_failed || !text->bytes)
        return prov__out_of_memory();
    return PROV_OK;
}

int prov__text_stream_to_job(prov__text_stream *text, prov_process *job, const char *name)
{
    int rc;

    if ((rc = prov__text_stream_close(text)) < 0)
        return rc;
    return prov_job_write(job, name, text->bytes, text->size);
}

void prov__text_stream_clear(prov__text_stream *text)
{
    if (text->file)
        fclose(text->file);
    free(text->bytes);
    *text = (prov__text_stream){0};
}
