/* In the memo, the answer about an object is the time at which it was asked for. If the object was
 * there, a space and its bytes follow. */
#include "share/objects.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "identity/memo.h"
#include "process/session.h"
#include "share/layout.h"

#define ANSWER_LIFE      (60 * PROV__SECOND)
#define ANSWER_BYTES_MAX 65536
#define QUESTION_SIZE    (PROV__OBJECT_NAME_SIZE + 32)

/* ---- Reading ---- */

static int append_within_limit(prov__buffer *buffer, const void *bytes, size_t size, size_t limit)
{
    if (buffer->size + size > limit)
        return prov__fail(PROV_ELIMIT, "it is larger than the limit of 16 MiB");
    return prov__buffer_write(bytes, size, buffer);
}

static int append_to_object(const void *bytes, size_t size, void *buffer)
{
    return append_within_limit(buffer, bytes, size, PROV__OBJECT_BYTES_MAX);
}

static int append_to_answer(const void *bytes, size_t size, void *buffer)
{
    return append_within_limit(buffer, bytes, size, ANSWER_BYTES_MAX);
}

static void format_question(char out[QUESTION_SIZE], const prov__remote *remote, const char *name)
{
    snprintf(out, QUESTION_SIZE, "remote %" PRId64 " %s", remote->id, name);
}

static bool is_fresh(const char *answer)
{
    return prov__elapsed() - strtoll(answer, NULL, 10) < ANSWER_LIFE;
}

static int read_answer(bool *found, prov__buffer *out, const char *answer)
{
    const char *space = strchr(answer, ' ');
    int rc;

    if (!space)
        return PROV_OK;
    if ((rc = prov__buffer_write(space + 1, strlen(space + 1), out)) < 0)
        return rc;
    *found = true;
    return PROV_OK;
}

static int download_object(bool *found, prov__buffer *out, prov__remote *remote, const char *name)
{
    prov_download download = {.name = name, .write = append_to_object, .context = out};
    int rc = remote->type->get(remote->connection, &download, 1);

    *found = rc == PROV_ELIMIT || (rc == PROV_OK && download.size >= 0);
    return rc;
}

int prov__object_read(bool *found, prov__buffer *out, prov__remote *remote, const char *name)
{
    char question[QUESTION_SIZE];
    int rc;

    *found = false;
    prov__buffer_truncate(out, 0);

    format_question(question, remote, name);
    char *answer = prov__memo_recall(remote->store->session->memo, question);

    if (answer && is_fresh(answer))
        rc = read_answer(found, out, answer);
    else
        rc = download_object(found, out, remote, name);
    free(answer);
    return rc;
}

int prov__slots_are_full(bool *out, prov__remote *remote, const prov__digest *hash)
{
    char name[PROV__OBJECT_NAME_SIZE];
    prov__buffer object = {0};

    prov__manifest_name(name, hash, PROV__SLOTS_MAX - 1);
    int rc = prov__object_read(out, &object, remote, name);
    prov__buffer_clear(&object);
    return rc == PROV_ELIMIT ? PROV_OK : rc;
}

/* The memo holds text, so an object with a NUL in it is not remembered. */
static void remember_answer(prov__remote *remote, const prov_download *download)
{
    prov__buffer *answer = download->context;
    char question[QUESTION_SIZE];

    if (answer->failed || strlen(answer->bytes) != answer->size)
        return;
    if (download->size < 0)
        prov__buffer_truncate(answer, strcspn(answer->bytes, " "));

    format_question(question, remote, download->name);
    prov__memo_note(remote->store->session->memo, question, answer->bytes);
}

int prov__objects_prefetch(prov__remote *remote, const prov__strings *names)
{
    /* One spare item, since calloc() may give NULL for none. */
    prov_download *downloads = calloc(names->count + 1, sizeof *downloads);
    prov__buffer *answers = calloc(names->count + 1, sizeof *answers);
    int rc;

    if (!downloads || !answers) {
        rc = prov__fail_memory();
        goto done;
    }

    for (size_t i = 0; i < names->count; i++) {
        prov__buffer_printf(&answers[i], "%" PRId64 " ", prov__elapsed());
        downloads[i] = (prov_download){
            .name = names->items[i],
            .write = append_to_answer,
            .context = &answers[i],
        };
    }
    rc = remote->type->get(remote->connection, downloads, names->count);

    for (size_t i = 0; i < names->count; i++) {
        if (rc == PROV_OK)
            remember_answer(remote, &downloads[i]);
        prov__buffer_clear(&answers[i]);
    }
done:
    free(downloads);
    free(answers);

    /* If one is too large for the memo, each is read when it is needed. */
    return rc == PROV_ELIMIT ? PROV_OK : rc;
}

/* ---- Writing ---- */

static int read_from_buffer(size_t *got, void *bytes, size_t size, int64_t offset, void *context)
{
    const prov__buffer *buffer = context;
    size_t left = (size_t)offset < buffer->size ? buffer->size - (size_t)offset : 0;

    *got = left < size ? left : size;
    if (*got > 0)
        memcpy(bytes, buffer->bytes + offset, *got);
    return PROV_OK;
}

static int upload(prov__remote *remote, const char *name, const prov__buffer *bytes)
{
    return remote->type->put(remote->connection, name, (int64_t)bytes->size, read_from_buffer,
                             (void *)bytes, false);
}

static int write_layout(prov__remote *remote)
{
    char line[] = {'0' + PROV__LAYOUT, '\n'};
    prov__buffer bytes = {.bytes = line, .size = sizeof line};
    int rc = upload(remote, PROV__LAYOUT_OBJECT, &bytes);

    if (rc < 0 && rc != PROV_EEXISTS)
        return rc;
    remote->has_layout = true;
    return PROV_OK;
}

int prov__object_write(prov__remote *remote, const char *name, const prov__buffer *bytes)
{
    int rc;

    if (!remote->has_layout && (rc = write_layout(remote)) < 0)
        return rc;
    return upload(remote, name, bytes);
}

int prov__fail_not_served(void)
{
    return prov__fail(PROV_EIO, "it takes uploads, but does not give them back; check that it lets "
                                "you read, and that no cache before it keeps a 404");
}
