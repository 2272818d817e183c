/* Contents on a remote. Each download is checked against its digest before the store takes it. */
#include "base/error.h"
#include "share/share.h"

#define BATCH 32

typedef struct arrival {
    const prov__entry *file;
    prov__content_writer *writer;
    int64_t size;
    char name[PROV__NAME_SIZE];
} arrival;

static int wrong(const arrival *a, const char *problem)
{
    return prov__fail(PROV_ECORRUPT,
                      "%.24s... %s; 'prov remote verify --repair' mends that where it was made",
                      a->name, problem);
}

static int receive(const void *bytes, size_t size, void *context)
{
    arrival *a = context;

    return (a->size += (int64_t)size) > a->file->size ? wrong(a, "is too long")
                                                      : prov__content_write(bytes, size, a->writer);
}

static int fetch_batch(prov__remote *remote, arrival *arrivals, size_t count)
{
    prov_download downloads[BATCH];
    prov__digest digest;
    int rc = PROV_OK;

    for (size_t i = 0; i < count; i++) {
        downloads[i] =
            (prov_download){.name = prov__content_name(arrivals[i].name, &arrivals[i].file->digest),
                            .write = receive,
                            .context = &arrivals[i]};
        rc = rc < 0 ? rc : prov__content_writer_new(&arrivals[i].writer, &remote->store->core);
    }
    rc = rc < 0 ? rc : remote->type->get(remote->connection, downloads, count);
    for (size_t i = 0; i < count; i++) {
        arrival *a = &arrivals[i];

        if (rc == PROV_OK &&
            (rc = prov__content_writer_seal(&digest, &a->size, a->writer)) == PROV_OK)
            rc = downloads[i].size < 0 ? wrong(a, "is missing")
                 : a->size != a->file->size || !prov__digest_equal(&digest, &a->file->digest)
                     ? wrong(a, "does not have its digest")
                     : prov__content_writer_finish(&digest, &a->size, a->writer);
        prov__content_writer_free(a->writer);
    }
    return rc;
}

int prov__contents_fetch(prov__remote *remote, const prov__tree *files)
{
    arrival arrivals[BATCH];
    size_t count = 0;
    int rc = PROV_OK;

    for (size_t i = 0; i < files->count && rc >= 0; i++) {
        if (prov__entry_is_file(&files->items[i]) &&
            (rc = prov__content_has(&remote->store->core, &files->items[i].digest,
                                    PROV__CHECK_INTACT)) == 0)
            arrivals[count++] = (arrival){.file = &files->items[i]};
        if (rc >= 0 && count > 0 && (count == BATCH || i + 1 == files->count)) {
            rc = fetch_batch(remote, arrivals, count);
            count = 0;
        }
    }
    return rc < 0 ? rc : PROV_OK;
}

static int read_content(size_t *got, void *bytes, size_t size, int64_t offset, void *reader)
{
    return prov__content_read(got, reader, bytes, size, offset);
}

int prov__content_send(prov__remote *remote, const prov__entry *file, bool replace)
{
    prov__content_reader reader = {0};
    char name[PROV__NAME_SIZE];
    int rc = prov__content_has(&remote->store->core, &file->digest, PROV__CHECK_INTACT);

    if (rc == 0)
        return prov__fail(PROV_ENOTFOUND, "its contents are no longer in the store");
    if (rc > 0 && (rc = prov__content_open(&reader, &remote->store->core, &file->digest,
                                           "a result")) == PROV_OK)
        rc = remote->type->put(remote->connection, prov__content_name(name, &file->digest),
                               file->size, read_content, &reader, replace);
    prov__content_close(&reader);
    return rc == PROV_EEXISTS ? PROV_OK : rc;
}

int prov__contents_send(prov__remote *remote, const prov__tree *files)
{
    char names[BATCH][PROV__NAME_SIZE];
    prov_download looks[BATCH];
    int rc = PROV_OK;

    for (size_t first = 0; first < files->count && rc == PROV_OK; first += BATCH) {
        size_t count = files->count - first < BATCH ? files->count - first : BATCH;

        for (size_t i = 0; i < count; i++)
            looks[i] = (prov_download){
                .name = prov__content_name(names[i], &files->items[first + i].digest)};
        rc = remote->type->get(remote->connection, looks, count);
        for (size_t i = 0; i < count && rc == PROV_OK; i++)
            if (looks[i].size != files->items[first + i].size)
                rc = prov__content_send(remote, &files->items[first + i], looks[i].size >= 0);
    }
    return rc;
}

typedef struct inspection {
    prov__digester digester;
    int64_t size;
} inspection;

static int inspect(const void *bytes, size_t size, void *context)
{
    inspection *i = context;

    prov__digester_add(&i->digester, bytes, size);
    return i->digester.size > (uint64_t)i->size ? PROV_ELIMIT : PROV_OK;
}

int prov__content_check(prov__remote *remote, const prov__entry *file)
{
    inspection i = {.size = file->size};
    char name[PROV__NAME_SIZE];
    prov_download download = {
        .name = prov__content_name(name, &file->digest), .write = inspect, .context = &i};
    prov__digest digest;
    int rc;

    prov__digester_init(&i.digester);
    rc = remote->type->get(remote->connection, &download, 1);
    digest = prov__digester_finish(&i.digester);
    return rc == PROV_ELIMIT ? 0
           : rc < 0          ? rc
                             : download.size >= 0 && prov__digest_equal(&digest, &file->digest);
}
