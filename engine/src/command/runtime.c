#include "command/runtime.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "digest/digest.h"
#include "exec/capture.h"
#include "value/value.h"

#define TEXT_BYTES_MAX 4096

typedef struct printed {
    prov__digester digester[2];
    prov__buffer start[2];
} printed;

static bool receive(int stream, const void *bytes, size_t size, void *context)
{
    printed *p = context;

    prov__digester_add(&p->digester[stream - 1], bytes, size);
    if (p->start[stream - 1].size <= TEXT_BYTES_MAX)
        prov__buffer_add(&p->start[stream - 1], bytes, size);
    return true;
}

static int summarise(char **out, printed *p)
{
    prov__buffer text = {0};

    for (int i = 0; i < 2; i++) {
        const prov__buffer *start = &p->start[i];
        char hex[PROV_HASH_SIZE];
        prov__digest digest = prov__digester_finish(&p->digester[i]);

        text.failed |= start->failed;
        if (start->size > TEXT_BYTES_MAX || (start->size && memchr(start->bytes, 0, start->size)))
            prov__buffer_printf(&text, "digest %s\n", prov__digest_format(hex, &digest));
        else
            prov__buffer_add(&text, start->bytes, start->size);
    }
    return prov__buffer_take(out, &text);
}

int prov__runtime_output(char **out, const char *line, const char *folder,
                         const prov__strings *environment)
{
    const char *arguments[] = {"sh", "-c", line, NULL};
    prov__launch launch = {.program = "/bin/sh",
                           .folder = folder,
                           .arguments = (char *const *)arguments,
                           .environment = environment->items,
                           .streams = {-1},
                           .keep_fd = -1};
    printed p = {0};
    prov__exit end;
    int rc;

    prov__digester_init(&p.digester[0]);
    prov__digester_init(&p.digester[1]);
    if ((rc = prov__capture(&end, launch, receive, &p)) == PROV_OK &&
        (end.start_error || end.status || end.signal)) {
        const char *said = p.start[1].size ? p.start[1].bytes : "";

        rc = prov__fail(
            PROV_EFAILED,
            "the runtime command '%s' failed with status %d%s%.*s; fix it or leave it out", line,
            end.signal ? 128 + end.signal : end.status, *said ? ": " : "", (int)strcspn(said, "\n"),
            said);
    }
    if (rc == PROV_OK)
        rc = summarise(out, &p);
    prov__buffer_clear(&p.start[0]);
    prov__buffer_clear(&p.start[1]);
    return rc;
}
