#include "share/contents.h"

#include "base/error.h"
#include "digest/digest.h"
#include "node/handle.h"
#include "share/layout.h"
#include "store/content.h"
#include "store/content_read.h"
#include "store/content_write.h"

#define FILES_PER_REQUEST 32

/* ---- Fetching ---- */

typedef struct incoming_file {
    const prov__entry *file;
    prov__content_writer *writer;
    int64_t received; /* bytes */
    char name[PROV__OBJECT_NAME_SIZE];
} incoming_file;

static int fail_damaged(const incoming_file *incoming, const char *problem)
{
    return prov__fail(PROV_ECORRUPT,
                      "%.24s... %s; 'prov remote verify --repair' mends that where it was made",
                      incoming->name, problem);
}

static int receive(const void *bytes, size_t size, void *context)
{
    incoming_file *incoming = context;

    incoming->received += (int64_t)size;
    if (incoming->received > incoming->file->size)
        return fail_damaged(incoming, "is too long");
    return prov__content_write(bytes, size, incoming->writer);
}

static int check_and_keep(const incoming_file *incoming, const prov_download *download)
{
    prov__digest digest;
    int64_t size;
    int rc;

    if ((rc = prov__content_writer_seal(&digest, &size, incoming->writer)) < 0)
        return rc;
    if (download->size < 0)
        return fail_damaged(incoming, "is missing");
    if (size != incoming->file->size || !prov__digest_equal(&digest, &incoming->file->digest))
        return fail_damaged(incoming, "does not have its digest");
    return prov__content_writer_finish(&digest, &size, incoming->writer);
}

static int fetch_together(prov__remote *remote, incoming_file *incoming, size_t count)
{
    prov_download downloads[FILES_PER_REQUEST];
    int rc = PROV_OK;

    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        downloads[i] = (prov_download){
            .name = prov__content_name(incoming[i].name, &incoming[i].file->digest),
            .write = receive,
            .context = &incoming[i],
        };
        rc = prov__content_writer_new(&incoming[i].writer, &remote->store->core);
    }
    if (rc == PROV_OK)
        rc = remote->type->get(remote->connection, downloads, count);

    for (size_t i = 0; i < count; i++) {
        if (rc == PROV_OK)
            rc = check_and_keep(&incoming[i], &downloads[i]);
        prov__content_writer_free(incoming[i].writer);
    }
    return rc;
}

static int is_in_store(bool *out, prov_store *store, const prov__entry *file)
{
    return prov__content_has(out, &store->core, &file->digest, PROV__CHECK_INTACT);
}

int prov__contents_fetch(prov__remote *remote, const prov__tree *files)
{
    incoming_file incoming[FILES_PER_REQUEST];
    size_t count = 0;
    int rc;

    for (size_t i = 0; i < files->count; i++) {
        const prov__entry *file = &files->items[i];
        bool present;

        if (!prov__entry_is_file(file))
            continue;
        if ((rc = is_in_store(&present, remote->store, file)) < 0)
            return rc;
        if (present)
            continue;

        incoming[count++] = (incoming_file){.file = file};
        if (count == FILES_PER_REQUEST) {
            if ((rc = fetch_together(remote, incoming, count)) < 0)
                return rc;
            count = 0;
        }
    }

    if (count == 0)
        return PROV_OK;
    return fetch_together(remote, incoming, count);
}

/* ---- Sending ---- */

static int read_content(size_t *got, void *bytes, size_t size, int64_t offset, void *reader)
{
    return prov__content_read(got, reader, bytes, size, offset);
}

int prov__content_send(prov__remote *remote, const prov__entry *file, bool replace)
{
    bool present;
    int rc;

    if ((rc = is_in_store(&present, remote->store, file)) < 0)
        return rc;
    if (!present)
        return prov__fail(PROV_ENOTFOUND, "its contents are no longer in the store");

    prov__content_reader reader = {0};
    char name[PROV__OBJECT_NAME_SIZE];

    prov__content_name(name, &file->digest);
    rc = prov__content_open(&reader, &remote->store->core, &file->digest, "a result");
    if (rc == PROV_OK)
        rc =
            remote->type->put(remote->connection, name, file->size, read_content, &reader, replace);
    prov__content_close(&reader);

    /* Someone else has sent the same content meanwhile. */
    return rc == PROV_EEXISTS ? PROV_OK : rc;
}

static int send_missing(prov__remote *remote, const prov__entry *files, size_t count)
{
    char names[FILES_PER_REQUEST][PROV__OBJECT_NAME_SIZE];
    prov_download found[FILES_PER_REQUEST];

    /* A download with nowhere to write asks only for the size. */
    for (size_t i = 0; i < count; i++)
        found[i] = (prov_download){.name = prov__content_name(names[i], &files[i].digest)};
    int rc = remote->type->get(remote->connection, found, count);

    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        bool exists = found[i].size >= 0;

        if (found[i].size != files[i].size)
            rc = prov__content_send(remote, &files[i], exists);
    }
    return rc;
}

int prov__contents_send(prov__remote *remote, const prov__tree *files)
{
    int rc = PROV_OK;

    for (size_t first = 0; first < files->count && rc == PROV_OK; first += FILES_PER_REQUEST) {
        size_t left = files->count - first;
        size_t count = left < FILES_PER_REQUEST ? left : FILES_PER_REQUEST;

        rc = send_missing(remote, &files->items[first], count);
    }
    return rc;
}

/* ---- Checking ---- */

typedef struct content_check {
    prov__digester digester;
    int64_t expected_size;
} content_check;

static int digest_within_size(const void *bytes, size_t size, void *context)
{
    content_check *check = context;

    prov__digester_add(&check->digester, bytes, size);
    return check->digester.size > (uint64_t)check->expected_size ? PROV_ELIMIT : PROV_OK;
}

int prov__content_check(bool *intact, prov__remote *remote, const prov__entry *file)
{
    content_check check = {.expected_size = file->size};
    char name[PROV__OBJECT_NAME_SIZE];
    prov_download download = {
        .name = prov__content_name(name, &file->digest),
        .write = digest_within_size,
        .context = &check,
    };

    prov__digester_init(&check.digester);
    int rc = remote->type->get(remote->connection, &download, 1);
    prov__digest digest = prov__digester_finish(&check.digester);

    *intact = rc == PROV_OK && download.size >= 0 && prov__digest_equal(&digest, &file->digest);
    return rc == PROV_ELIMIT ? PROV_OK : rc;
}
