/* Text that is built in memory with stdio. */
#ifndef PROV__SUPPORT_TEXT_STREAM_H
#define PROV__SUPPORT_TEXT_STREAM_H

#include <prov/process.h>
#include <stdio.h>

/* It must not move while it is open. */
typedef struct prov__text_stream {
    FILE *file; /* to write to; NULL once it is closed */
    char *bytes;
    size_t size;
} prov__text_stream;

/* Starts an empty text. Whatever the result, end with prov__text_stream_clear(). */
int prov__text_stream_open(prov__text_stream *text);

/* Makes `bytes` and `size` valid. Fails if any write did, so single writes need no check. */
int prov__text_stream_close(prov__text_stream *text);

/* Closes the text, and gives it to a job as the input file `name`. */
int prov__text_stream_to_job(prov__text_stream *text, prov_process *job, const char *name);

/* Frees a text that is open, closed or only zeroed. */
void prov__text_stream_clear(prov__text_stream *text);

#endif
