#include "file/compressed.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "file/files.h"
#include "file/libzstd.h"

#define LEVEL 3 /* zstd's own default */

#define FRAME_BYTES      PROV__FRAME_BYTES
#define PACKED_BYTES_MAX ZSTD_COMPRESSBOUND(FRAME_BYTES)

/* The table has a header, an entry for each frame, and a footer. Numbers are little-endian.
 *
 *     header   HEADER_MAGIC, and the size of the rest of the table
 *     entry    the frame's size in the file, and its size in the original
 *     footer   the number of frames, one byte of flags that is 0, and FOOTER_MAGIC */
#define NUMBER_BYTES ((size_t)4)
#define HEADER_BYTES (2 * NUMBER_BYTES)
#define ENTRY_BYTES  (2 * NUMBER_BYTES)
#define FOOTER_BYTES (2 * NUMBER_BYTES + 1)
#define HEADER_MAGIC 0x184D2A5EU
#define FOOTER_MAGIC 0x8F92EAB1U

#define NO_FRAME SIZE_MAX

static void add_number(prov__buffer *out, size_t number)
{
    unsigned char bytes[NUMBER_BYTES];

    for (size_t i = 0; i < NUMBER_BYTES; i++)
        bytes[i] = (unsigned char)(number >> (CHAR_BIT * i));
    prov__buffer_add(out, bytes, sizeof bytes);
}

static size_t number_at(const unsigned char *bytes)
{
    size_t number = 0;

    for (size_t i = 0; i < NUMBER_BYTES; i++)
        number |= (size_t)bytes[i] << (CHAR_BIT * i);
    return number;
}

/* ---- Writing ---- */

struct prov__compressor {
    prov__libzstd zstd;
    ZSTD_CCtx *state;
    prov_write_fn *write;
    void *context;
    prov__buffer entries;
    size_t pending; /* how many bytes `frame` has */
    char frame[FRAME_BYTES];
    char packed[PACKED_BYTES_MAX];
};

int prov__compressor_new(prov__compressor **out, prov_write_fn *write, void *context)
{
    prov__compressor *compressor = calloc(1, sizeof *compressor);
    int rc;

    *out = NULL;
    if (!compressor)
        return prov__fail_memory();
    compressor->write = write;
    compressor->context = context;

    if ((rc = prov__libzstd_load(&compressor->zstd, "compression")) < 0) {
        free(compressor);
        return rc;
    }
    compressor->state = compressor->zstd.createCCtx();
    if (!compressor->state) {
        free(compressor);
        return prov__fail_memory();
    }
    *out = compressor;
    return PROV_OK;
}

void prov__compressor_free(prov__compressor *compressor)
{
    if (!compressor)
        return;

    compressor->zstd.freeCCtx(compressor->state);
    prov__buffer_clear(&compressor->entries);
    free(compressor);
}

static int write_frame(prov__compressor *compressor)
{
    const prov__libzstd *zstd = &compressor->zstd;
    size_t size = zstd->compressCCtx(compressor->state, compressor->packed, PACKED_BYTES_MAX,
                                     compressor->frame, compressor->pending, LEVEL);

    /* Any input fits, so only memory can be lacking. */
    if (zstd->isError(size))
        return prov__fail(PROV_ENOMEM, "cannot compress: %s", zstd->getErrorName(size));

    add_number(&compressor->entries, size);
    add_number(&compressor->entries, compressor->pending);
    compressor->pending = 0;
    return compressor->write(compressor->packed, size, compressor->context);
}

int prov__compressor_write(const void *bytes, size_t size, void *context)
{
    prov__compressor *compressor = context;
    const char *next = bytes;

    while (size > 0) {
        size_t room = FRAME_BYTES - compressor->pending;
        size_t part = size < room ? size : room;
        int rc;

        memcpy(compressor->frame + compressor->pending, next, part);
        compressor->pending += part;
        if (compressor->pending == FRAME_BYTES && (rc = write_frame(compressor)) < 0)
            return rc;
        next += part;
        size -= part;
    }
    return PROV_OK;
}

int prov__compressor_finish(prov__compressor *compressor)
{
    const prov__buffer *entries = &compressor->entries;
    const char no_flags = 0;
    prov__buffer table = {0};
    int rc;

    if (compressor->pending > 0 && (rc = write_frame(compressor)) < 0)
        return rc;
    if ((rc = prov__buffer_check(entries)) < 0)
        return rc;

    add_number(&table, HEADER_MAGIC);
    add_number(&table, entries->size + FOOTER_BYTES);
    prov__buffer_add(&table, entries->bytes, entries->size);
    add_number(&table, entries->size / ENTRY_BYTES);
    prov__buffer_add(&table, &no_flags, 1);
    add_number(&table, FOOTER_MAGIC);

    rc = prov__buffer_check(&table);
    if (rc == PROV_OK)
        rc = compressor->write(table.bytes, table.size, compressor->context);
    prov__buffer_clear(&table);
    return rc;
}

/* ---- Reading ---- */

struct prov__decompressor {
    prov__libzstd zstd;
    ZSTD_DCtx *state;
    int fd;
    const char *path;
    int64_t size; /* of the original */
    size_t frame_count;
    int64_t *starts; /* where each frame starts in the file, and then where the table does */
    size_t current;  /* which one `frame` holds, or NO_FRAME */
    char frame[FRAME_BYTES];
    char packed[PACKED_BYTES_MAX];
};

static int fail_damaged(const prov__decompressor *decompressor)
{
    return prov__fail(PROV_ECORRUPT,
                      "the compressed file '%s' is damaged; run 'prov fsck --repair'",
                      decompressor->path);
}

static int read_exactly(void *bytes, const prov__decompressor *decompressor, size_t size,
                        int64_t offset)
{
    size_t got;
    int rc;

    if (offset < 0)
        return fail_damaged(decompressor);
    if ((rc = prov__read_full(&got, decompressor->fd, bytes, size, offset, decompressor->path)) < 0)
        return rc;
    if (got < size)
        return fail_damaged(decompressor);
    return PROV_OK;
}

static int read_footer(prov__decompressor *decompressor, int64_t offset)
{
    unsigned char footer[FOOTER_BYTES] = {0};
    int rc;

    if ((rc = read_exactly(footer, decompressor, sizeof footer, offset)) < 0)
        return rc;
    if (number_at(footer + FOOTER_BYTES - NUMBER_BYTES) != FOOTER_MAGIC)
        return fail_damaged(decompressor);

    decompressor->frame_count = number_at(footer);
    return PROV_OK;
}

/* False if the entries are not those of frames that end at `table_start`. */
static bool parse_entries(prov__decompressor *decompressor, const unsigned char *entries,
                          int64_t table_start)
{
    size_t count = decompressor->frame_count;

    for (size_t i = 0; i < count; i++) {
        size_t packed_size = number_at(entries + i * ENTRY_BYTES);
        size_t size = number_at(entries + i * ENTRY_BYTES + NUMBER_BYTES);
        bool is_last = i == count - 1;

        if (packed_size > PACKED_BYTES_MAX || size > FRAME_BYTES)
            return false;
        if (size < FRAME_BYTES && !is_last)
            return false;
        decompressor->starts[i + 1] = decompressor->starts[i] + (int64_t)packed_size;
        decompressor->size += (int64_t)size;
    }
    return decompressor->starts[count] == table_start;
}

static int read_table(prov__decompressor *decompressor, int64_t file_size)
{
    int64_t footer_start = file_size - (int64_t)FOOTER_BYTES;
    int rc;

    if ((rc = read_footer(decompressor, footer_start)) < 0)
        return rc;

    size_t size = HEADER_BYTES + decompressor->frame_count * ENTRY_BYTES;
    int64_t start = footer_start - (int64_t)size;
    if (start < 0)
        return fail_damaged(decompressor);

    decompressor->starts = calloc(decompressor->frame_count + 1, sizeof *decompressor->starts);
    if (!decompressor->starts)
        return prov__fail_memory();
    unsigned char *table = malloc(size);
    if (!table)
        return prov__fail_memory();

    rc = read_exactly(table, decompressor, size, start);
    if (rc == PROV_OK && !parse_entries(decompressor, table + HEADER_BYTES, start))
        rc = fail_damaged(decompressor);
    free(table);
    return rc;
}

static int start_reading(prov__decompressor *decompressor, int64_t file_size)
{
    int rc;

    if ((rc = prov__libzstd_load(&decompressor->zstd, "reading compressed contents")) < 0)
        return rc;
    decompressor->state = decompressor->zstd.createDCtx();
    if (!decompressor->state)
        return prov__fail_memory();
    return read_table(decompressor, file_size);
}

int prov__decompressor_new(prov__decompressor **out, int fd, int64_t file_size, const char *path)
{
    prov__decompressor *decompressor = calloc(1, sizeof *decompressor);
    int rc;

    *out = NULL;
    if (!decompressor)
        return prov__fail_memory();
    decompressor->fd = fd;
    decompressor->path = path;
    decompressor->current = NO_FRAME;

    if ((rc = start_reading(decompressor, file_size)) < 0) {
        prov__decompressor_free(decompressor);
        return rc;
    }
    *out = decompressor;
    return PROV_OK;
}

void prov__decompressor_free(prov__decompressor *decompressor)
{
    if (!decompressor)
        return;

    if (decompressor->state)
        decompressor->zstd.freeDCtx(decompressor->state);
    free(decompressor->starts);
    free(decompressor);
}

int64_t prov__decompressor_size(const prov__decompressor *decompressor)
{
    return decompressor->size;
}

static size_t size_of_frame(const prov__decompressor *decompressor, size_t index)
{
    size_t left = (size_t)decompressor->size - index * FRAME_BYTES;

    return left < FRAME_BYTES ? left : FRAME_BYTES;
}

static int load_frame(prov__decompressor *decompressor, size_t index)
{
    int64_t start = decompressor->starts[index];
    size_t packed_size = (size_t)(decompressor->starts[index + 1] - start);
    int rc;

    if (decompressor->current == index)
        return PROV_OK;
    if ((rc = read_exactly(decompressor->packed, decompressor, packed_size, start)) < 0)
        return rc;

    decompressor->current = NO_FRAME;
    size_t size = decompressor->zstd.decompressDCtx(decompressor->state, decompressor->frame,
                                                    FRAME_BYTES, decompressor->packed, packed_size);
    if (size != size_of_frame(decompressor, index))
        return fail_damaged(decompressor);
    decompressor->current = index;
    return PROV_OK;
}

int prov__decompressor_read(size_t *got, prov__decompressor *decompressor, void *bytes, size_t size,
                            int64_t offset)
{
    *got = 0;
    while (*got < size && offset < decompressor->size) {
        size_t index = (size_t)offset / FRAME_BYTES;
        size_t start = (size_t)offset % FRAME_BYTES;
        size_t left = size_of_frame(decompressor, index) - start;
        size_t part = size - *got < left ? size - *got : left;
        int rc;

        if ((rc = load_frame(decompressor, index)) < 0)
            return rc;
        memcpy((char *)bytes + *got, decompressor->frame + start, part);
        *got += part;
        offset += (int64_t)part;
    }
    return PROV_OK;
}
