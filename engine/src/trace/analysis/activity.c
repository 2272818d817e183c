/* Folding the tracer's log into what happened to each path. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "trace/trace.h"
#include "value/value.h"

prov__touched *prov__activity_find(const prov__activity *a, const char *path)
{
    json_t *place = json_object_get(a->index, path);

    return place ? &a->items[json_integer_value(place)] : NULL;
}

/* What lies in a folder that the run renamed into place is the run's own. */
static bool is_in_graft(const prov__activity *a, char *path)
{
    bool inside = false;

    for (char *slash = path; !inside && (slash = strchr(slash + 1, '/')); *slash = '/') {
        const prov__touched *above;

        *slash = '\0';
        above = prov__activity_find(a, path);
        inside = above && above->grafted;
    }
    return inside;
}

static int first_touch(prov__touched **out, prov__activity *a, const prov__event *event,
                       const char *path, const char *text)
{
    int rc = PROV__RESERVE(a);

    if (rc < 0)
        return rc;
    *(*out = &a->items[a->count++]) = (prov__touched){.stamp = event->stamp};
    if ((rc = prov__string_set(&(*out)->path, path)) < 0 ||
        (S_ISLNK(event->stamp.mode) && (rc = prov__string_set(&(*out)->target, text)) < 0))
        return rc;
    return prov__value_set(a->index, path, json_integer((json_int_t)a->count - 1));
}

static int unseen(prov__activity *a, const char *what, const char *path)
{
    return a->unseen ? PROV_OK : prov__string_printf(&a->unseen, "%s '%s'", what, path);
}

static int touch(prov__activity *a, const prov__event *event, const char *path, const char *text)
{
    prov__touched *t = prov__activity_find(a, path);
    const prov__touched *source;
    int rc = t ? PROV_OK : first_touch(&t, a, event, path, text);

    if (rc < 0)
        return rc;
    t->absolute |= event->absolute;
    if (event->kind == PROV__GRAFTED) {
        source = prov__activity_find(a, text);
        t->grafted = t->looked = true;
        t->manner = PROV__STRICT;
        if (t->stamp.mode || (source && source->stamp.mode))
            return unseen(a, "it renamed a folder that was there before, to or over", path);
    } else if (event->kind == PROV__REPLACED || event->kind == PROV__AMENDED) {
        if (t->written)
            return PROV_OK;
        t->written = true;
        t->written_at = a->listings.count;
        t->amended = event->kind == PROV__AMENDED;
        t->digest = event->digest;
        t->digested = event->digested && prov__stamp_equal(&t->stamp, &event->stamp);
        t->watch = event->watch;
    } else if (!t->written || t->amended) {
        t->looked = true;
        t->read |= event->kind == PROV__READ_IT;
        t->manner = event->manner > t->manner ? (prov__manner)event->manner : t->manner;
    }
    return PROV_OK;
}

static int add_event(prov__activity *a, const prov__event *event, char *path, const char *text,
                     bool *grafts)
{
    int rc;

    switch (event->kind) {
    case PROV__NETWORK:
        return a->network ? PROV_OK : prov__string_set(&a->network, path);
    case PROV__UNSEEN:
        return a->unseen ? PROV_OK : prov__string_set(&a->unseen, path);
    case PROV__REREAD:
        for (size_t i = 0; i < a->count; i++)
            a->items[i].read |= a->items[i].watch == event->watch;
        return PROV_OK;
    case PROV__LISTED:
        if ((rc = PROV__RESERVE(&a->listings)) < 0)
            return rc;
        a->listings.items[a->listings.count++] =
            (prov__listed){.manner = (prov__manner)event->manner};
        if (*grafts && (is_in_graft(a, path) ||
                        (prov__activity_find(a, path) && prov__activity_find(a, path)->grafted)))
            return PROV_OK;
        return prov__string_set(&a->listings.items[a->listings.count - 1].path, path);
    case PROV__NAMED:
        return a->listings.count == 0
                   ? PROV_OK
                   : prov__listing_add(&a->listings.items[a->listings.count - 1].names, path,
                                       event->stamp.mode);
    default:
        *grafts |= event->kind == PROV__GRAFTED;
        return *grafts && is_in_graft(a, path) ? PROV_OK : touch(a, event, path, text);
    }
}

int prov__activity_read(prov__activity *out, int log_fd)
{
    int fd = dup(log_fd), rc = PROV_OK;
    FILE *log = fd < 0 ? NULL : fdopen(fd, "r");
    char words[2 * 4096];
    bool grafts = false;
    prov__event event;

    if (!log) {
        rc = prov__fail_errno("cannot read the trace");
        if (fd >= 0)
            close(fd);
        return rc;
    }
    out->index = json_object();
    rewind(log);
    while (rc == PROV_OK && fread(&event, sizeof event, 1, log) == 1) {
        size_t size = (size_t)event.path_size + event.text_size;

        if (size > sizeof words || fread(words, size, 1, log) != 1)
            rc = prov__fail(PROV_EIO, "the trace is cut short; run the command again");
        else
            rc = add_event(out, &event, words, words + event.path_size, &grafts);
    }
    if (rc == PROV_OK && ferror(log))
        rc = prov__fail_errno("cannot read the trace");
    (void)fclose(log);
    return rc;
}

void prov__activity_clear(prov__activity *a)
{
    for (size_t i = 0; i < a->count; i++) {
        free(a->items[i].path);
        free(a->items[i].target);
    }
    for (size_t i = 0; i < a->listings.count; i++) {
        free(a->listings.items[i].path);
        prov__strings_clear(&a->listings.items[i].names);
    }
    free(a->items);
    free(a->listings.items);
    free(a->network);
    free(a->unseen);
    json_decref(a->index);
    *a = (prov__activity){0};
}
