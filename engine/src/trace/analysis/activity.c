#include "trace/analysis/activity.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "file/files.h"
#include "trace/listing.h"
#include "value/value.h"

/* ---- Finding paths ---- */

/* Looks up the first `length` bytes of a path. */
static prov__touched *find_prefix(const prov__activity *activity, const char *path, size_t length)
{
    const json_t *number = json_object_getn(activity->index, path, length);

    return number ? &activity->paths.items[json_integer_value(number)] : NULL;
}

prov__touched *prov__activity_find(const prov__activity *activity, const char *path)
{
    return find_prefix(activity, path, strlen(path));
}

static bool is_arrived_folder(const prov__activity *activity, const char *path, size_t length)
{
    const prov__touched *touched = find_prefix(activity, path, length);

    return touched && touched->folder_arrived;
}

bool prov__activity_is_in_arrived_folder(const prov__activity *activity, const char *path)
{
    if (!activity->any_folder_arrived)
        return false;

    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/'))
        if (is_arrived_folder(activity, path, (size_t)(slash - path)))
            return true;
    return false;
}

static bool is_or_is_in_arrived_folder(const prov__activity *activity, const char *path)
{
    return is_arrived_folder(activity, path, strlen(path)) ||
           prov__activity_is_in_arrived_folder(activity, path);
}

/* ---- Events on a path ---- */

/* The first event on a path tells what was there before the run. */
static int add_path(prov__touched **out, prov__activity *activity, const prov__event *event,
                    const char *path, const char *text)
{
    int rc;

    if ((rc = PROV__RESERVE(&activity->paths)) < 0)
        return rc;

    size_t number = activity->paths.count++;
    prov__touched *touched = &activity->paths.items[number];

    *touched = (prov__touched){.stamp = event->stamp, .route = {.top_length = UINT16_MAX}};
    *out = touched;
    if ((rc = prov__string_set(&touched->path, path)) < 0)
        return rc;
    if (S_ISLNK(event->stamp.mode) && (rc = prov__string_set(&touched->target, text)) < 0)
        return rc;
    return prov__value_set(activity->index, path, json_integer((json_int_t)number));
}

static void add_route(prov__route *all, prov__route route)
{
    all->absolute |= route.absolute;
    all->relative |= route.relative;
    if (route.relative && route.top_length < all->top_length)
        all->top_length = route.top_length;
}

static void note_look(prov__touched *touched, const prov__event *event)
{
    bool reads = event->kind == PROV__EVENT_READ;

    /* A file that the run made from nothing holds only the run's own work, however it was opened. */
    bool is_own = touched->style == PROV__REPLACED ||
                  (touched->style == PROV__WRITTEN_IN_PLACE && !touched->stamp.mode);
    if (is_own) {
        touched->read_own_writing |= reads;
        return;
    }

    /* That it is there is no news to a run that has just added to it. */
    if (touched->style == PROV__ONLY_APPENDED && !reads && event->policy != PROV__PROBE_STRICT)
        return;
    touched->looked = true;
    touched->read |= reads;
    touched->attributes_read |= event->kind == PROV__EVENT_ATTRIBUTES_READ;
    if (event->policy > touched->policy)
        touched->policy = (prov__probe_policy)event->policy;
}

static prov__writing_style style_of(const prov__event *event)
{
    switch (event->kind) {
    case PROV__EVENT_APPENDED:
        return PROV__ONLY_APPENDED;
    case PROV__EVENT_OPENED_IN_PLACE:
        return PROV__WRITTEN_IN_PLACE;
    case PROV__EVENT_REPLACED:
    case PROV__EVENT_UNLINKED:
        return PROV__REPLACED;
    default:
        return PROV__AMENDED;
    }
}

static void note_first_write(prov__touched *touched, const prov__event *event,
                             size_t listings_before)
{
    touched->style = style_of(event);
    touched->began_as_log = touched->style == PROV__ONLY_APPENDED;
    touched->watch = event->watch;
    touched->listings_before = listings_before;
    touched->alike = event->alike;

    /* Making a folder excuses no earlier look: that program may have needed the folder. */
    if ((event->alike & PROV__KIND_FOLDER) && touched->looked &&
        touched->policy <= PROV__PROBE_EXCUSED)
        touched->policy = PROV__PROBE_STRICT;

    /* The digest is that of what the run first found only if the file did not change between. */
    touched->digest = event->digest;
    touched->digested = event->digested && prov__stamp_equal(&touched->stamp, &event->stamp);
}

/* Whether an older file is both added to and written in some other way. */
static bool mixes_styles(const prov__touched *touched, prov__writing_style style)
{
    if (touched->style == PROV__ONLY_APPENDED)
        return style != PROV__ONLY_APPENDED;
    return style == PROV__ONLY_APPENDED && touched->stamp.mode;
}

static void note_later_write(prov__touched *touched, const prov__event *event)
{
    prov__writing_style style = style_of(event);

    /* What was amended may have been read in a way that no watch sees. */
    if (touched->style == PROV__REPLACED || touched->style == PROV__AMENDED)
        return;
    if (event->kind == PROV__EVENT_SHORTENED)
        touched->shortened = true;
    else if (style == PROV__REPLACED)
        touched->style = PROV__REPLACED;
    else if (mixes_styles(touched, style))
        touched->style = PROV__AMENDED;
}

static void note_write(prov__touched *touched, const prov__event *event, size_t listings_before)
{
    touched->shown |= event->shown;
    touched->may_remain |= event->kind != PROV__EVENT_UNLINKED;
    if (touched->style == PROV__NOT_WRITTEN)
        note_first_write(touched, event, listings_before);
    else
        note_later_write(touched, event);
}

static void note_may_read_back(const prov__activity *activity, const char *path)
{
    prov__touched *touched = prov__activity_find(activity, path);

    if (touched)
        touched->may_read_back = true;
}

static int note_folder_arrived(prov__activity *activity, prov__touched *touched, const char *from)
{
    const prov__touched *source = prov__activity_find(activity, from);

    /* The rename fails unless the place is vacant, or is an empty folder. */
    activity->any_folder_arrived = true;
    touched->folder_arrived = true;
    note_look(touched, &(prov__event){.kind = PROV__EVENT_LOOKED, .policy = PROV__PROBE_STRICT});

    /* The files of an older folder change their paths, and no event says so. */
    if (!source || !source->stamp.mode || activity->unrepeatable)
        return PROV_OK;
    return prov__string_printf(&activity->unrepeatable,
                               "it renamed a folder that was there before, to '%s'", touched->path);
}

static bool is_write(const prov__event *event)
{
    return event->kind != PROV__EVENT_LOOKED && event->kind != PROV__EVENT_READ &&
           event->kind != PROV__EVENT_ATTRIBUTES_READ;
}

static bool is_as_first_found(const prov__touched *touched, const prov__event *event,
                              const char *target)
{
    if ((event->stamp.mode & S_IFMT) != (touched->stamp.mode & S_IFMT))
        return false;
    if (S_ISREG(event->stamp.mode))
        return event->stamp.inode == touched->stamp.inode;
    return !touched->target || strcmp(touched->target, target) == 0;
}

static int add_path_event(prov__activity *activity, const prov__event *event, const char *path,
                          const char *text)
{
    if (prov__activity_is_in_arrived_folder(activity, path))
        return PROV_OK;

    prov__touched *touched = prov__activity_find(activity, path);
    int rc;

    if (!touched && (rc = add_path(&touched, activity, event, path, text)) < 0)
        return rc;
    add_route(&touched->route, event->route);

    if (event->kind == PROV__EVENT_FOLDER_ARRIVED)
        return note_folder_arrived(activity, touched, text);
    if (!is_write(event) && touched->style == PROV__NOT_WRITTEN)
        touched->was_swapped |= !is_as_first_found(touched, event, text);

    if (event->kind == PROV__EVENT_LINKED)
        touched->linked = true;
    else if (is_write(event))
        note_write(touched, event, activity->listings.count);
    else
        note_look(touched, event);
    return PROV_OK;
}

/* ---- Other events ---- */

static int add_listing(prov__activity *activity, const prov__event *event, const char *path)
{
    int rc;

    if ((rc = PROV__RESERVE(&activity->listings)) < 0)
        return rc;

    /* Even a listing that does not count is added, to take the names that follow it. */
    prov__listed *listed = &activity->listings.items[activity->listings.count++];
    *listed = (prov__listed){.route = event->route,
                             .is_for_modules = event->policy != PROV__PROBE_STRICT};

    if (is_or_is_in_arrived_folder(activity, path))
        return PROV_OK;
    return prov__string_set(&listed->path, path);
}

static int add_listed_name(prov__activity *activity, const prov__event *event, const char *name)
{
    if (activity->listings.count == 0)
        return PROV_OK;

    prov__listed *latest = &activity->listings.items[activity->listings.count - 1];
    if (!latest->path)
        return PROV_OK;
    return prov__listing_add(&latest->items, latest->path, name, event->stamp.mode);
}

static int note_disturbed_folder(prov__activity *activity, const char *path)
{
    if (is_or_is_in_arrived_folder(activity, path))
        return PROV_OK;
    return prov__value_set(activity->disturbed_folders, path, json_true());
}

static void note_watch_fired(prov__activity *activity, int32_t watch)
{
    for (size_t i = 0; i < activity->paths.count; i++) {
        prov__touched *touched = &activity->paths.items[i];

        if (touched->watch == watch)
            note_look(touched,
                      &(prov__event){.kind = PROV__EVENT_READ, .policy = PROV__PROBE_STRICT});
    }
}

static int keep_first(char **first, const char *text)
{
    return *first ? PROV_OK : prov__string_set(first, text);
}

static int add_event(prov__activity *activity, const prov__event *event, const char *path,
                     const char *text)
{
    switch (event->kind) {
    case PROV__EVENT_LISTED:
        return add_listing(activity, event, path);
    case PROV__EVENT_LISTED_NAME:
        return add_listed_name(activity, event, path);
    case PROV__EVENT_LISTED_OTHER_NAMES:
        return note_disturbed_folder(activity, path);
    case PROV__EVENT_MAY_READ_BACK:
        note_may_read_back(activity, path);
        return PROV_OK;
    case PROV__EVENT_WATCH_FIRED:
        note_watch_fired(activity, event->watch);
        return PROV_OK;
    case PROV__EVENT_NETWORK:
        return keep_first(&activity->network, path);
    case PROV__EVENT_UNSEEN:
        return keep_first(&activity->unseen, path);
    case PROV__EVENT_UNREPEATABLE:
        return keep_first(&activity->unrepeatable, path);
    case PROV__EVENT_READS_VARIABLES:
        return prov__value_append(activity->variable_patterns, json_string(path));
    case PROV__EVENT_STARTS_AFRESH:
        activity->starts_afresh = true;
        return PROV_OK;
    case PROV__EVENT_CONTINUES:
        activity->continues = true;
        return PROV_OK;
    case PROV__EVENT_IMPORTER_LISTED:
    case PROV__EVENT_IMPORTER_WENT_ON:
    case PROV__EVENT_IMPORTER_PASSED:
    case PROV__EVENT_IMPORTER_LOADED:
        return prov__import_steps_add(&activity->imports, event, path);
    default:
        return add_path_event(activity, event, path, text);
    }
}

/* ---- The log ---- */

static int read_events(prov__activity *activity, FILE *log)
{
    prov__event event;

    while (fread(&event, sizeof event, 1, log) == 1) {
        char strings[2 * PATH_MAX];
        size_t size = (size_t)event.path_size + event.text_size;
        int rc;

        if (size > sizeof strings || fread(strings, size, 1, log) != 1)
            return prov__fail(PROV_EIO, "the trace is cut short; run the command again");
        if ((rc = add_event(activity, &event, strings, strings + event.path_size)) < 0)
            return rc;
    }
    return ferror(log) ? prov__fail_errno("cannot read the trace") : PROV_OK;
}

static void settle_excuses(prov__activity *activity)
{
    bool is_afresh = activity->starts_afresh && !activity->continues;

    for (size_t i = 0; i < activity->paths.count; i++) {
        prov__touched *touched = &activity->paths.items[i];

        if (touched->policy == PROV__PROBE_EXCUSED_IF_AFRESH)
            touched->policy = is_afresh ? PROV__PROBE_EXCUSED : PROV__PROBE_STRICT;
    }
}

int prov__activity_read(prov__activity *out, int log_fd)
{
    /* Closing the stream closes its descriptor, so it gets one of its own. */
    int fd = dup(log_fd);
    FILE *log = fd < 0 ? NULL : fdopen(fd, "r");
    int rc;

    if (!log) {
        rc = prov__fail_errno("cannot read the trace");
        prov__close(&fd);
        return rc;
    }

    out->index = json_object();
    out->disturbed_folders = json_object();
    out->variable_patterns = json_array();
    rewind(log);
    rc = read_events(out, log);
    (void)fclose(log);
    settle_excuses(out);
    return rc;
}

void prov__activity_clear(prov__activity *activity)
{
    for (size_t i = 0; i < activity->paths.count; i++) {
        free(activity->paths.items[i].path);
        free(activity->paths.items[i].target);
    }
    free(activity->paths.items);
    json_decref(activity->index);
    json_decref(activity->disturbed_folders);

    for (size_t i = 0; i < activity->listings.count; i++) {
        free(activity->listings.items[i].path);
        prov__strings_clear(&activity->listings.items[i].items);
    }
    free(activity->listings.items);

    prov__import_steps_clear(&activity->imports);
    json_decref(activity->variable_patterns);
    free(activity->unrepeatable);
    free(activity->network);
    free(activity->unseen);
    *activity = (prov__activity){0};
}
