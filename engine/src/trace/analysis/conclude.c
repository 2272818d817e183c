/* These rules decide whether a traced result is safe to serve. For each path that the run touched,
 * the first row that fits says what a later hit requires of it, or that there can be no hit.
 *
 *      the path                                                 a hit requires
 *      -------------------------------------------------------  ---------------------------------
 *   1  is in the store, or in a declared output                 nothing
 *   2  was not written                                          AS BEFORE
 *   3  is no folder, was opened to write, and has not changed   AS BEFORE
 *
 *      It was written, outside the project. A hit does not restore it, and it
 *   4  was read, and was a file or was amended and remains      AS BEFORE
 *   5  was looked at, and is a file at the end                  BEFORE OR AFTER
 *   6  is anything else                                         nothing
 *
 *      It was written, inside the project, and it
 *   7  was there before, and is gone                            no hit: PROV__OBSTACLE_REMOVED
 *   8  was not there before, and is gone again                  SAME KIND, so that it is absent
 *   9  was a folder, and is something else                      no hit: ..._REMOVED_FOLDER
 *  10  is a file with several hard links                        no hit: ..._HARD_LINKS
 *  11  is the working folder, or a folder above that            SAME KIND
 *
 *      Otherwise it is an output, which a hit restores, and it
 *  12  was read or amended, or a strict look was taken at it    AS BEFORE
 *  13  was a link, or is one                                    AS BEFORE
 *  14  was looked at under PROV__PROBE_BEFORE_OR_AFTER          BEFORE OR AFTER
 *  15  was an executable file, and was not looked at            SAME KIND
 *  16  is anything else                                         ABSENT OR EITHER KIND
 *
 *   AS BEFORE              It is what the run found, down to a file's digest. If the file changed
 *                          before its digest was taken, there is no hit: PROV__OBSTACLE_CHANGED.
 *   SAME KIND              As that, but a file may hold anything.
 *   BEFORE OR AFTER        It is what the run left, or what it found. What a file held beforehand
 *                          counts only after a strict look.
 *   ABSENT OR EITHER KIND  It is absent, or of the kind that the run found or left.
 *
 * For each folder that the run listed:
 *
 *      the folder                                               a hit requires
 *      -------------------------------------------------------  ---------------------------------
 *  17  is in the store, or in a declared output                 nothing
 *  18  was renamed into place by the run, or is in such a one   nothing
 *  19  is a temporary folder itself, such as /tmp               nothing
 *  20  is outside the project, and was made by the run          nothing
 *  21  was listed strictly                                      the same names, but for declared
 *                                                               outputs and those written by then
 *  22  was listed in a search for modules                       the same names, but for declared
 *                                                               outputs and all that the run wrote
 */
#include "trace/analysis/conclude.h"

#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "file/path.h"
#include "trace/state.h"
#include "tree/scan.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct conclusion {
    prov__trace_result *result;
    const prov__activity *activity;
    const prov__trace_scope *scope;

    json_t *declared; /* has the path of each declared output as a key */
    /* From each folder to the names that were written in it, and from each of those to the number
     * of listings that had been made by then. */
    json_t *written_names;

    /* The parts of the record. */
    json_t *project_paths;
    json_t *outside_paths;
    json_t *listings;
    bool names_project; /* the run reached into the project by an absolute path */
} conclusion;

/* ---- Where a path lies ---- */

static bool is_in_project(const conclusion *work, const char *path)
{
    return prov__path_within(path, work->scope->project) != NULL;
}

/* The path as the record gives it. */
static const char *recorded_path(const conclusion *work, const char *path)
{
    const char *inside = prov__path_within(path, work->scope->project);

    return inside ? inside : path;
}

static bool is_in_declared_output(const conclusion *work, const char *path)
{
    if (work->scope->declared_outputs->count == 0)
        return false;

    for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/'))
        if (json_object_getn(work->declared, path, (size_t)(slash - path)))
            return true;
    return json_object_get(work->declared, path) != NULL;
}

/* Cases 1 and 17. The store is prov's own, and a declared output always starts out empty. */
static bool is_exempt(const conclusion *work, const char *path)
{
    return prov__path_within(path, work->scope->core->path) || is_in_declared_output(work, path);
}

/* What follows the temporary folder in a path outside the project; NULL if it is in none. */
static const char *within_temporary_folder(const conclusion *work, const char *path)
{
    const char *folders[] = {work->scope->temporary_folder, "/tmp", "/var/tmp", "/dev/shm"};

    if (is_in_project(work, path))
        return NULL;

    for (size_t i = 0; i < PROV__COUNT(folders); i++) {
        if (!folders[i] || folders[i][0] != '/')
            continue;

        const char *inside = prov__path_within(path, folders[i]);
        if (inside)
            return inside;
    }
    return NULL;
}

/* ---- The requirements ---- */

/* The analysis goes on after an obstacle, as the run is still recorded. */
static int note_obstacle(conclusion *work, const prov__touched *touched, prov__obstacle obstacle)
{
    if (work->result->obstacle != PROV__NO_OBSTACLE)
        return PROV_OK;

    work->result->obstacle = obstacle;
    return prov__string_set(&work->result->obstacle_path, recorded_path(work, touched->path));
}

/* Takes `states`, which is one state or a list of them. */
static int require(conclusion *work, const prov__touched *touched, json_t *states)
{
    if (!is_in_project(work, touched->path))
        return prov__value_set_bytes(work->outside_paths, touched->path, states);

    if (touched->named_absolutely)
        work->names_project = true;
    return prov__value_set_bytes(work->project_paths, recorded_path(work, touched->path), states);
}

/* `digest` may be NULL. */
static json_t *state_before(const prov__touched *touched, const prov__digest *digest)
{
    return prov__state_value(touched->stamp.mode, digest, touched->target);
}

static int state_after(json_t **out, prov__stamp *stamp, const conclusion *work,
                       const prov__touched *touched)
{
    return prov__state_now(out, stamp, work->scope->core, touched->path, PROV__WITH_DIGEST);
}

static int require_same_kind(conclusion *work, const prov__touched *touched)
{
    return require(work, touched, state_before(touched, NULL));
}

/* AS BEFORE, for a path that the run did not change. A file is digested only now, and its stamp
 * tells whether it is still what the run found. */
static int require_unchanged(conclusion *work, const prov__touched *touched)
{
    prov__stamp stamp;
    json_t *state;
    int rc;

    if (!S_ISREG(touched->stamp.mode))
        return require_same_kind(work, touched);

    if ((rc = state_after(&state, &stamp, work, touched)) < 0)
        return rc;
    if ((rc = require(work, touched, state)) < 0)
        return rc;
    if (!prov__stamp_equal(&stamp, &touched->stamp))
        return note_obstacle(work, touched, PROV__OBSTACLE_CHANGED);
    return PROV_OK;
}

/* AS BEFORE, for a path that the run changed. The tracer digested a file just before that. */
static int require_as_before(conclusion *work, const prov__touched *touched)
{
    if (S_ISREG(touched->stamp.mode) && !touched->digested)
        return note_obstacle(work, touched, PROV__OBSTACLE_CHANGED);
    return require(work, touched, state_before(touched, &touched->digest));
}

static int require_before_or_after(conclusion *work, const prov__touched *touched)
{
    prov__stamp stamp;
    json_t *after;
    int rc;

    if ((rc = state_after(&after, &stamp, work, touched)) < 0)
        return rc;

    bool contents_count = touched->digested && touched->policy == PROV__PROBE_STRICT;
    json_t *before = state_before(touched, contents_count ? &touched->digest : NULL);
    return require(work, touched, json_pack("[oo]", before, after));
}

static int require_absent_or_either_kind(conclusion *work, const prov__touched *touched,
                                         uint32_t mode_after)
{
    json_t *before = state_before(touched, NULL);
    json_t *after = prov__state_value(mode_after, NULL, NULL);

    return require(work, touched, json_pack("[soo]", "absent", before, after));
}

/* ---- Paths ---- */

static int note_left_outside(conclusion *work, const char *path)
{
    if (work->result->left_outside || within_temporary_folder(work, path))
        return PROV_OK;
    return prov__string_set(&work->result->left_outside, path);
}

/* Cases 4 to 6. */
static int conclude_outside(conclusion *work, const prov__touched *touched, uint32_t mode_after)
{
    bool was_file = S_ISREG(touched->stamp.mode);
    bool amended_and_remains = touched->amended && mode_after;
    int rc;

    if (S_ISREG(mode_after) && (rc = note_left_outside(work, touched->path)) < 0)
        return rc;

    if (touched->read && (was_file || amended_and_remains))
        return require_as_before(work, touched);
    if (touched->looked && S_ISREG(mode_after))
        return require_before_or_after(work, touched);
    return PROV_OK;
}

static bool was_looked_at(const prov__touched *touched, prov__probe_policy policy)
{
    return touched->looked && touched->policy == policy;
}

/* Cases 12 to 16. */
static int conclude_output(conclusion *work, const prov__touched *touched, uint32_t mode_after)
{
    uint32_t mode_before = touched->stamp.mode;

    if (touched->read || touched->amended || was_looked_at(touched, PROV__PROBE_STRICT))
        return require_as_before(work, touched);
    if (S_ISLNK(mode_before) || S_ISLNK(mode_after))
        return require_as_before(work, touched);
    if (was_looked_at(touched, PROV__PROBE_BEFORE_OR_AFTER))
        return require_before_or_after(work, touched);

    /* Writing over a file keeps its execute bit, so the output depends on that. */
    if (S_ISREG(mode_before) && (mode_before & S_IXUSR) && !touched->looked)
        return require_same_kind(work, touched);
    return require_absent_or_either_kind(work, touched, mode_after);
}

static bool has_name(const char *name, bool folder, void *wanted_name)
{
    (void)folder;
    return strcmp(name, wanted_name) == 0;
}

static int scan_output(conclusion *work, const prov__touched *touched)
{
    const char *name = recorded_path(work, touched->path);
    prov__scan scan = {0};

    /* A folder that the run made may also hold what others put there, so it is taken without its
     * contents: the run's own files in it have their own events. Those in a folder that was renamed
     * into place have none. */
    if (!touched->folder_arrived)
        scan = (prov__scan){.wanted = has_name, .context = (void *)name};
    return prov__tree_scan(&work->result->written, work->scope->core, name, touched->path, &scan);
}

/* Cases 7 to 16. */
static int conclude_inside(conclusion *work, const prov__touched *touched, const struct stat *after)
{
    uint32_t mode_before = touched->stamp.mode;
    uint32_t mode_after = after->st_mode;
    int rc;

    if (!mode_after && mode_before)
        return note_obstacle(work, touched, PROV__OBSTACLE_REMOVED);
    if (!mode_after)
        return require_same_kind(work, touched);
    if (S_ISDIR(mode_before) && !S_ISDIR(mode_after))
        return note_obstacle(work, touched, PROV__OBSTACLE_REMOVED_FOLDER);

    /* Such a file is recorded as an output all the same. */
    bool has_hard_links = S_ISREG(mode_after) && after->st_nlink > 1;
    if (has_hard_links && (rc = note_obstacle(work, touched, PROV__OBSTACLE_HARD_LINKS)) < 0)
        return rc;

    if (S_ISDIR(mode_after) && prov__path_within(work->scope->folder, touched->path))
        return require_same_kind(work, touched);

    if ((rc = conclude_output(work, touched, mode_after)) < 0)
        return rc;
    return scan_output(work, touched);
}

/* Cases 3 to 16. */
static int conclude_written(conclusion *work, const prov__touched *touched)
{
    struct stat after;

    if (lstat(touched->path, &after) < 0)
        after = (struct stat){0};

    prov__stamp stamp = prov__stamp_of(&after);
    if (stamp.mode && !S_ISDIR(stamp.mode) && prov__stamp_equal(&stamp, &touched->stamp))
        return require_unchanged(work, touched);

    if (is_in_project(work, touched->path))
        return conclude_inside(work, touched, &after);
    return conclude_outside(work, touched, stamp.mode);
}

/* Notes a written path for the listings of its folder. */
static int note_written_name(conclusion *work, const char *path, size_t listings_before)
{
    const char *name = prov__path_leaf(path);
    size_t folder_length = (size_t)(name - path);

    /* Leave out the slash before the name, unless that slash is the root. */
    if (folder_length > 1)
        folder_length--;

    json_t *names = json_object_getn(work->written_names, path, folder_length);
    if (!names) {
        names = json_object();
        if (json_object_setn_new_nocheck(work->written_names, path, folder_length, names) < 0)
            return prov__fail_memory();
    }
    return prov__value_set_bytes(names, name, json_integer((json_int_t)listings_before));
}

static int conclude_path(conclusion *work, const prov__touched *touched)
{
    int rc;

    if (is_exempt(work, touched->path))
        return PROV_OK;
    if (!touched->written)
        return require_unchanged(work, touched);

    if ((rc = note_written_name(work, touched->path, touched->listings_before)) < 0)
        return rc;
    return conclude_written(work, touched);
}

/* ---- Listings ---- */

/* Cases 17 to 20. */
static bool listing_counts(const conclusion *work, const prov__listed *listed)
{
    if (!listed->path || is_exempt(work, listed->path))
        return false;

    const char *in_temporary = within_temporary_folder(work, listed->path);
    if (in_temporary && *in_temporary == '\0')
        return false;

    const prov__touched *folder = prov__activity_find(work->activity, listed->path);
    bool made_by_run = folder && folder->written;
    return !made_by_run || is_in_project(work, listed->path);
}

/* Cases 21 and 22. Each name that is left out has a requirement of its own, or does not matter. */
static int find_exceptions(json_t *except, const conclusion *work, size_t number)
{
    const prov__listed *listed = &work->activity->listings.items[number];
    json_t *names = json_object_get(work->written_names, listed->path);
    const char *name;
    json_t *listings_before;

    json_object_foreach (names, name, listings_before) {
        bool written_later = (size_t)json_integer_value(listings_before) > number;
        int rc;

        if (written_later && listed->policy == PROV__PROBE_STRICT)
            continue;
        if ((rc = prov__value_set(except, name, json_true())) < 0)
            return rc;
    }
    return PROV_OK;
}

static int conclude_listing(conclusion *work, size_t number)
{
    prov__listed *listed = &work->activity->listings.items[number];

    if (!listing_counts(work, listed))
        return PROV_OK;

    json_t *except = json_object();
    json_t *names;
    int rc;

    if ((rc = find_exceptions(except, work, number)) < 0)
        goto done;
    if ((rc = prov__listing_value(&names, &listed->items, except)) < 0)
        goto done;
    rc = prov__value_set_bytes(work->listings, recorded_path(work, listed->path),
                               json_pack("{so sO}", "names", names, "except", except));

done:
    json_decref(except);
    return rc;
}

static int conclude_listings(conclusion *work, prov__probe_policy policy)
{
    for (size_t i = 0; i < work->activity->listings.count; i++) {
        int rc;

        if (work->activity->listings.items[i].policy != policy)
            continue;
        if ((rc = conclude_listing(work, i)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The whole run ---- */

static int note_declared_outputs(conclusion *work)
{
    const prov__strings *paths = work->scope->declared_outputs;

    for (size_t i = 0; i < paths->count; i++) {
        int rc;

        if ((rc = prov__value_set(work->declared, paths->items[i], json_true())) < 0)
            return rc;

        /* It was cleared away before the run, which is like being written before any listing. */
        if ((rc = note_written_name(work, paths->items[i], 0)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_written_list(json_t *record, const prov__tree *written)
{
    json_t *names = json_array();
    int rc;

    if ((rc = prov__value_set(record, "written", names)) < 0)
        return rc;
    for (size_t i = 0; i < written->count; i++)
        if ((rc = prov__value_append(names, prov_json_from_bytes(written->items[i].name))) < 0)
            return rc;
    return PROV_OK;
}

static int make_record(conclusion *work)
{
    prov__trace_result *result = work->result;
    json_t *paths = work->project_paths;
    int rc;

    /* The project's own files are checked first, as those are what most often changes. */
    if (json_object_update(paths, work->outside_paths) < 0)
        return prov__fail_memory();

    result->record = json_pack("{sO sO}", "paths", paths, "listings", work->listings);
    if (!result->record)
        return prov__fail_memory();

    if (work->names_project) {
        json_t *project = prov_json_from_bytes(work->scope->project);

        if ((rc = prov__value_set(result->record, "project", project)) < 0)
            return rc;
    }
    return add_written_list(result->record, &result->written);
}

static int conclude(conclusion *work)
{
    const prov__activity *activity = work->activity;
    int rc;

    if ((rc = prov__string_set(&work->result->network, activity->network)) < 0)
        return rc;
    if ((rc = prov__string_set(&work->result->unseen, activity->unseen)) < 0)
        return rc;

    if ((rc = note_declared_outputs(work)) < 0)
        return rc;
    for (size_t i = 0; i < activity->paths.count; i++)
        if ((rc = conclude_path(work, &activity->paths.items[i])) < 0)
            return rc;
    if ((rc = prov__tree_settle(&work->result->written)) < 0)
        return rc;

    /* If a folder was listed in both ways, the strict listing comes last and replaces the other. */
    if ((rc = conclude_listings(work, PROV__PROBE_BEFORE_OR_AFTER)) < 0)
        return rc;
    if ((rc = conclude_listings(work, PROV__PROBE_STRICT)) < 0)
        return rc;

    return make_record(work);
}

int prov__trace_conclude(prov__trace_result *out, const prov__activity *activity,
                         const prov__trace_scope *scope)
{
    /* If one of these objects cannot be made, the first attempt to add to it fails. */
    conclusion work = {
        .result = out,
        .activity = activity,
        .scope = scope,
        .declared = json_object(),
        .written_names = json_object(),
        .project_paths = json_object(),
        .outside_paths = json_object(),
        .listings = json_object(),
    };
    int rc = conclude(&work);

    json_decref(work.declared);
    json_decref(work.written_names);
    json_decref(work.project_paths);
    json_decref(work.outside_paths);
    json_decref(work.listings);
    return rc;
}
