#include "store/content_put.h"

#include "store/content.h"
#include "store/content_read.h"
#include "store/content_write.h"
#include "store/folder.h"

static int64_t size_of_parts(const prov_bytes *parts, size_t count)
{
    int64_t size = 0;

    for (size_t i = 0; i < count; i++)
        size += (int64_t)parts[i].size;
    return size;
}

static prov__digest digest_of_parts(const prov_bytes *parts, size_t count)
{
    prov__digester digester;

    prov__digester_init(&digester);
    for (size_t i = 0; i < count; i++)
        prov__digester_add(&digester, parts[i].bytes, parts[i].size);
    return prov__digester_finish(&digester);
}

/* Sets *digest if the content is found. One of a size that no other has is not digested twice. */
static int find_large(bool *found, prov__digest *digest, prov__core *core, const prov_bytes *parts,
                      size_t count)
{
    int rc = prov__content_has_size(found, core, size_of_parts(parts, count));

    if (rc < 0 || !*found)
        return rc;
    *digest = digest_of_parts(parts, count);
    return prov__content_has(found, core, digest, PROV__CHECK_INTACT);
}

int prov__content_put_parts(prov__digest *digest, int64_t *size, prov__core *core,
                            const prov_bytes *parts, size_t count)
{
    prov__content_writer *writer;
    bool found = false;
    int rc;

    *size = size_of_parts(parts, count);
    if (*size > PROV__INLINE_BYTES && (rc = find_large(&found, digest, core, parts, count)) < 0)
        return rc;
    if (found)
        return PROV_OK;

    if ((rc = prov__content_writer_new(&writer, core)) < 0)
        return rc;
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = prov__content_write(parts[i].bytes, parts[i].size, writer);
    if (rc == PROV_OK)
        rc = prov__content_writer_finish(digest, size, writer);
    prov__content_writer_free(writer);
    return rc;
}

int prov__content_put(prov__digest *digest, prov__core *core, const void *bytes, size_t size)
{
    const prov_bytes whole = {.bytes = bytes, .size = size};
    int64_t written;

    return prov__content_put_parts(digest, &written, core, &whole, 1);
}
