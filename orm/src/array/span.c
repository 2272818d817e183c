#include "array/span.h"

#include <prov/files.h>
#include <string.h>

#include "node/repository.h"

/* What a callback returns when it has seen enough. */
#define STOP 1

/* A part of a file that is being copied as the file streams by. */
typedef struct window {
    char *to;
    size_t to_skip;
    size_t to_copy;
    bool stops_when_full; /* the file is then not checked against its digest */
} window;

static int fill_window(const void *bytes, size_t size, void *context)
{
    window *part = context;
    size_t skipped = size < part->to_skip ? size : part->to_skip;
    size_t copied = size - skipped < part->to_copy ? size - skipped : part->to_copy;

    if (copied > 0) {
        memcpy(part->to, (const char *)bytes + skipped, copied);
        part->to += copied;
    }
    part->to_skip -= skipped;
    part->to_copy -= copied;
    return part->stops_when_full && part->to_copy == 0 ? STOP : 0;
}

int prov__npy_read_header(prov__npy *out, prov_node *node, const char *file)
{
    char header[PROV__NPY_HEADER_MAX] = "";
    window start = {.to = header, .to_copy = sizeof header, .stops_when_full = true};
    const prov__entry *entry;
    int rc;

    if ((rc = prov__node_find_file(&entry, node, file)) < 0)
        return rc;
    if ((rc = prov_node_stream(node, file, fill_window, &start)) < 0)
        return rc;
    return prov__npy_parse(out, header, (uint64_t)entry->size, entry->name);
}

int prov__npy_read_span(void *out, prov_node *node, const char *file, size_t offset, size_t size)
{
    window span = {.to = out, .to_skip = offset, .to_copy = size};

    return prov_node_stream(node, file, fill_window, &span);
}
