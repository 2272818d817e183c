/* These rules decide whether a result is safe to serve. For each path that the run touched, the
 * first row that fits says what a hit requires of it, or that there can be no hit.
 *
 *      the path                                               a hit requires
 *      -----------------------------------------------------  -----------------------------------
 *   1  is in a store, a declared output or a run-time         nothing
 *      folder; or is a folder such as ~/.cache
 *   2  is the system's own, or is the program that a code id  nothing
 *      stands for, in a watched run
 *   3  is a compiled module, read in place of a source that   AS BEFORE
 *      changed after it was compiled                          or if that was within the same
 *                                                             second, no hit: ..._OUTDATED_MODULE
 *   4  is any other compiled module                           nothing, as its source counts
 *   5  was not changed, and is a large file only looked at    the same size and time
 *   6  was not changed                                        AS BEFORE
 *   7  was written in a cache, outside the project            nothing
 *   8  was only appended to, and not read; in a traced run,   any file or none, or if it was looked
 *      only outside the project                               at, BEING THERE. It is a log
 *
 * Any other path was changed. Of what was there before, if the path
 *
 *   9  was read or amended, or was a link                     AS BEFORE; if amended, with the
 *                                                             permissions that the run left
 *  10  was written in place and grew by what was added        AS BEFORE
 *  11  was written in place by a program that is not excused  BEFORE OR AFTER
 *  12  was looked at by such a program                        BEING THERE
 *  13  is anything else                                       AN EQUAL START
 *
 * And of what the run left, if the path
 *
 *  14  is gone, and was not there before                      nothing
 *  15  is gone, and had to be there                           no hit: PROV__OBSTACLE_REMOVED
 *  16  is gone, is outside the project, or is a pipe          AS LEFT
 *  17  was a folder and is something else, or the reverse     no hit: ..._REMOVED_FOLDER, ..._REMOVED
 *  18  is a file with several hard links                      no hit: ..._HARD_LINKS
 *  19  is a folder that holds the working folder or a         nothing
 *      declared output
 *  20  is anything else                                       nothing: it is an output (outputs.h)
 *
 *   AS BEFORE              It is what the run found, down to a file's digest. If the file changed
 *                          before its digest was taken, there is no hit: PROV__OBSTACLE_CHANGED.
 *   BEFORE OR AFTER        It has the bytes that the run found, or those that it left. The run did
 *                          not read it, so it would write the same again.
 *   BEING THERE            It is of the kind that the run found, or as absent. A file may hold
 *                          anything, but is empty only if it was.
 *   AN EQUAL START         It is of the kind that the run found. It may also be absent, or of the
 *                          kind that the run left, if that is all the same to its first write.
 *   AS LEFT                It is what the run left, since a hit will not make it so.
 *
 * Where anything is required, there is no hit either if the run looked twice and found two different
 * things, as when someone retargets a link meanwhile.
 */
#include "trace/analysis/paths.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "file/path.h"
#include "identity/known.h"
#include "trace/analysis/outputs.h"
#include "trace/record.h"
#include "trace/uncounted.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* Listing a folder in detail should not cost reading all the data in it. */
#define NANOSECONDS_PER_SECOND 1000000000

#define LARGE_FILE_BYTES (INT64_C(64) << 20)

/* ---- The requirements ---- */

/* Takes `states`, which is one state or a list of them. */
static int require(prov__draft *draft, const prov__touched *touched, json_t *states)
{
    return prov__draft_set(draft, NULL, touched->path, touched->route, states);
}

/* `digest` may be NULL. */
static json_t *state_before(const prov__touched *touched, const prov__digest *digest)
{
    return prov__state_value(touched->stamp.mode, digest, touched->target);
}

/* A run that has entered a folder goes with it if it is moved. What the run read there was then
 * logged under the folder's new path, where a later run would not look. */
static int require_same_folder(prov__draft *draft, const prov__touched *touched)
{
    int rc = require(draft, touched, state_before(touched, NULL));

    if (rc < 0 || prov__stamp_now(touched->path).inode == touched->stamp.inode)
        return rc;
    return prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_CHANGED);
}

/* AS BEFORE, for a path that the run did not change. A file is digested only now, and its stamp
 * tells whether it is still what the run found. */
static int require_unchanged(prov__draft *draft, const prov__touched *touched)
{
    prov__stamp stamp;
    json_t *state;
    int rc;

    if (S_ISDIR(touched->stamp.mode))
        return require_same_folder(draft, touched);
    if (!S_ISREG(touched->stamp.mode))
        return require(draft, touched, state_before(touched, NULL));

    if (!touched->read && touched->stamp.size > LARGE_FILE_BYTES) {
        stamp = prov__stamp_now(touched->path);
        state = prov__state_of_large_file(&touched->stamp);
    } else if ((rc = prov__state_now(&state, &stamp, &draft->reader, touched->path)) < 0) {
        return rc;
    }
    if ((rc = require(draft, touched, state)) < 0)
        return rc;
    if (touched->linked)
        stamp.changed = touched->stamp.changed;
    if (!prov__stamp_equal(&stamp, &touched->stamp))
        return prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_CHANGED);
    return PROV_OK;
}

/* AS BEFORE, for a path that the run changed. The tracer digested a file just before that. */
static int require_as_before(prov__draft *draft, const prov__touched *touched)
{
    if (!S_ISREG(touched->stamp.mode) || touched->digested)
        return require(draft, touched, state_before(touched, &touched->digest));
    return prov__draft_note_obstacle(draft, touched->path,
                                     touched->began_as_log ? PROV__OBSTACLE_READ_LOG
                                                           : PROV__OBSTACLE_CHANGED);
}

static int require_before_or_after(prov__draft *draft, const prov__touched *touched)
{
    prov__stamp stamp;
    json_t *after;
    int rc;

    if (!touched->digested)
        return prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_CHANGED);
    if ((rc = prov__state_now(&after, &stamp, &draft->reader, touched->path)) < 0)
        return rc;
    return require(draft, touched,
                   json_pack("[oo]", state_before(touched, &touched->digest), after));
}

static int require_being_there(prov__draft *draft, const prov__touched *touched)
{
    if (S_ISREG(touched->stamp.mode) && touched->looked)
        return require(draft, touched, prov__state_of_emptiness(&touched->stamp));
    return require(draft, touched, state_before(touched, NULL));
}

static prov__kinds kind_of(uint32_t mode)
{
    if (S_ISREG(mode))
        return mode & S_IXUSR ? PROV__KIND_EXECUTABLE : PROV__KIND_FILE;
    if (S_ISDIR(mode))
        return PROV__KIND_FOLDER;
    return S_ISLNK(mode) ? PROV__KIND_LINK : 0;
}

static int require_equal_start(prov__draft *draft, const prov__touched *touched,
                               uint32_t mode_after)
{
    const char *absent = touched->alike & PROV__KIND_ABSENT ? "absent" : NULL;
    bool may_be_as_left = touched->alike & kind_of(mode_after);
    prov__stamp stamp;
    json_t *after = NULL;
    int rc;

    /* A link has no kind apart from its target. */
    if (may_be_as_left && !S_ISLNK(mode_after))
        after = prov__state_value(mode_after, NULL, NULL);
    else if (may_be_as_left &&
             (rc = prov__state_now(&after, &stamp, &draft->reader, touched->path)) < 0)
        return rc;
    return require(draft, touched,
                   json_pack("[s*oo*]", absent, state_before(touched, NULL), after));
}

/* ---- What was there before a change: cases 9 to 13 ---- */

static bool was_looked_at_strictly(const prov__touched *touched)
{
    return touched->looked && touched->policy == PROV__PROBE_STRICT;
}

/* Whether the file still begins with all the bytes that it had. In doubt, true. */
static bool begins_as_before(const prov__touched *touched)
{
    int fd = open(touched->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    int64_t left = touched->stamp.size;
    char block[PROV__PIECE_BYTES];
    prov__digester digester;

    if (fd < 0)
        return true;
    prov__digester_init(&digester);
    while (left > 0) {
        ssize_t size = read(fd, block, left < (int64_t)sizeof block ? (size_t)left : sizeof block);

        if (size <= 0)
            break;
        prov__digester_add(&digester, block, (size_t)size);
        left -= size;
    }
    close(fd);

    prov__digest start = prov__digester_finish(&digester);
    return left > 0 || prov__digest_equal(&start, &touched->digest);
}

/* A program may seek to the end and write there, as Fortran's position='append' does. */
static bool grew_in_place(const prov__touched *touched, const prov__stamp *after)
{
    if (touched->shortened || !S_ISREG(after->mode) || after->size <= touched->stamp.size)
        return false;
    return begins_as_before(touched);
}

static bool is_in_place(const prov__touched *touched, const prov__stamp *after)
{
    return touched->style == PROV__WRITTEN_IN_PLACE && S_ISREG(touched->stamp.mode) && after->mode;
}

static bool used_old_bytes(const prov__touched *touched, const prov__stamp *after)
{
    if (touched->read || touched->style == PROV__AMENDED || touched->style == PROV__ONLY_APPENDED)
        return true;
    return is_in_place(touched, after) && grew_in_place(touched, after);
}

static int conclude_before(prov__draft *draft, const prov__touched *touched,
                           const prov__stamp *after, bool uses_old_bytes)
{
    uint32_t mode = touched->stamp.mode;
    bool is_excused = touched->looked && touched->policy == PROV__PROBE_EXCUSED;

    if (uses_old_bytes || S_ISLNK(mode))
        return require_as_before(draft, touched);
    if (is_in_place(touched, after) && !is_excused)
        return require_before_or_after(draft, touched);
    if (was_looked_at_strictly(touched))
        return require_being_there(draft, touched);
    return require_equal_start(draft, touched, after->mode);
}

/* ---- What the run left: cases 14 to 20 ---- */

static bool is_there_after_any_hit(const prov__trace_scope *scope, const char *folder)
{
    for (size_t i = 0; i < scope->cleared_count; i++)
        if (prov__path_within(scope->cleared[i].path, folder))
            return true;
    return prov__path_within(scope->folder, folder) != NULL;
}

static int conclude_after(prov__draft *draft, const prov__touched *touched,
                          const struct stat *after)
{
    const char *path = touched->path;
    uint32_t mode_before = touched->stamp.mode;
    uint32_t mode = after->st_mode;
    bool is_special = !S_ISREG(mode) && !S_ISDIR(mode) && !S_ISLNK(mode);
    int rc;

    if (!mode && !mode_before)
        return PROV_OK;
    if (!mode && (was_looked_at_strictly(touched) || S_ISLNK(mode_before)))
        return prov__draft_note_obstacle(draft, path, PROV__OBSTACLE_REMOVED);
    if (is_special || !prov__draft_is_in_project(draft, path))
        return prov__require_as_left(draft, touched);
    if (S_ISDIR(mode_before) && !S_ISDIR(mode))
        return prov__draft_note_obstacle(draft, path, PROV__OBSTACLE_REMOVED_FOLDER);
    if (mode_before && !S_ISDIR(mode_before) && S_ISDIR(mode))
        return prov__draft_note_obstacle(draft, path, PROV__OBSTACLE_REMOVED);

    /* Such a file is recorded as an output all the same. */
    if (S_ISREG(mode) && after->st_nlink > 1 &&
        (rc = prov__draft_note_obstacle(draft, path, PROV__OBSTACLE_HARD_LINKS)) < 0)
        return rc;
    if (S_ISDIR(mode) && is_there_after_any_hit(draft->scope, path))
        return PROV_OK;
    return prov__add_found_output(draft, touched);
}

/* ---- Cases 5 to 8 ---- */

static int note_changed(prov__draft *draft, const prov__touched *touched, bool uses_old_bytes)
{
    if (json_object_set_new_nocheck(draft->result->changed_paths, touched->path,
                                    json_boolean(uses_old_bytes)) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static bool is_log(const prov__draft *draft, const prov__touched *touched, const prov__stamp *after)
{
    if (touched->style != PROV__ONLY_APPENDED || touched->read || !S_ISREG(after->mode))
        return false;
    return draft->scope->is_watched || !prov__draft_is_in_project(draft, touched->path);
}

static int measure_log(prov__draft *draft, const char *name, const char *path, int64_t size)
{
    json_t *end;
    int rc = prov__value_set_bytes(draft->log_sizes, name, json_integer(size));

    if (rc < 0 || !draft->scope->is_function)
        return rc;
    if ((rc = prov__log_end_now(&end, path, size)) < 0)
        return rc;
    return prov__value_set_bytes(draft->log_ends, name, end);
}

static int conclude_log(prov__draft *draft, const prov__touched *touched, int64_t size)
{
    const char *name = prov__path_within(touched->path, draft->scope->project);
    int rc;

    if (name && (rc = measure_log(draft, name, touched->path, size)) < 0)
        return rc;
    if ((rc = prov__draft_append(draft, draft->logs, touched->path, touched->route)) < 0)
        return rc;
    if ((rc = note_changed(draft, touched, false)) < 0)
        return rc;
    if (was_looked_at_strictly(touched))
        return require_being_there(draft, touched);
    return require(draft, touched, json_pack("[sss]", "absent", "file", "executable"));
}

/* The run may have set it, which a hit would not do to a file that has the right bytes. */
static int require_mode(prov__draft *draft, const prov__touched *touched, uint32_t mode)
{
    if (!touched->stamp.mode)
        return PROV_OK;
    return prov__draft_set(draft, draft->modes, touched->path, touched->route,
                           json_integer(mode & PROV__READ_AND_WRITE_BITS));
}

/* No hit depends on these lists. A pipeline orders its steps by them. */
static int note_passing_use(prov__draft *draft, const prov__touched *touched,
                            const prov__stamp *after)
{
    bool is_gone = !after->mode && prov__draft_is_in_project(draft, touched->path);
    bool is_read_back = touched->read_own_writing || touched->may_read_back;

    if (is_gone && touched->stamp.mode && !is_read_back)
        return prov__draft_append(draft, draft->removed, touched->path, touched->route);
    if (is_gone || (is_read_back && S_ISREG(after->mode)))
        return prov__draft_append(draft, draft->scratch, touched->path, touched->route);
    return PROV_OK;
}

static int conclude_changed(prov__draft *draft, const prov__touched *touched,
                            const struct stat *info, const prov__stamp *after)
{
    bool uses_old_bytes = used_old_bytes(touched, after);
    int rc;

    if ((rc = note_changed(draft, touched, uses_old_bytes)) < 0)
        return rc;
    if ((rc = note_passing_use(draft, touched, after)) < 0)
        return rc;
    if ((rc = conclude_before(draft, touched, after, uses_old_bytes)) < 0)
        return rc;

    if (touched->style == PROV__AMENDED && after->mode &&
        (rc = require_mode(draft, touched, after->mode)) < 0)
        return rc;

    /* In a copy of the project, the run may remove this very path again. */
    if (!after->mode && touched->route.absolute &&
        prov__draft_is_in_project(draft, touched->path) &&
        (rc = prov__value_set_bytes(draft->absolute, prov__draft_shown(draft, touched->path),
                                    json_string("absent"))) < 0)
        return rc;

    /* It may be a script or a program that the run made for itself. */
    if (touched->read_own_writing && S_ISREG(after->mode) && after->size <= LARGE_FILE_BYTES &&
        (rc = prov__draft_append(draft, draft->texts, touched->path, touched->route)) < 0)
        return rc;
    return conclude_after(draft, touched, info);
}

/* The run only removed the path, so what is there now is not its output. */
static int conclude_made_by_another(prov__draft *draft, const prov__touched *touched)
{
    int rc = prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_CHANGED);

    if (rc < 0)
        return rc;
    return conclude_changed(draft, touched, &(struct stat){0}, &(prov__stamp){0});
}

static bool is_in_a_cache(const prov__draft *draft, const char *path)
{
    return !prov__draft_is_in_project(draft, path) &&
           prov__known_of_subject(PROV__FACT_CACHE_PATH, path);
}

static int check_room(prov__draft *draft, const char *path)
{
    char **reason = &draft->result->unrepeatable;
    const char *lack = *reason ? NULL : prov__find_lack_of_room(&draft->room, path);

    if (!lack)
        return PROV_OK;
    return prov__string_printf(reason, "'%s' %s", prov__draft_shown(draft, path), lack);
}

static int conclude_written(prov__draft *draft, const prov__touched *touched)
{
    struct stat info;
    int rc;

    if (lstat(touched->path, &info) < 0)
        info = (struct stat){0};

    prov__stamp after = prov__stamp_of(&info);
    if (is_in_a_cache(draft, touched->path))
        return PROV_OK;
    if ((rc = check_room(draft, touched->path)) < 0)
        return rc;
    if (is_log(draft, touched, &after))
        return conclude_log(draft, touched, after.size);

    /* A folder's stamp changes with what it holds, and so says nothing. */
    if (after.mode && !S_ISDIR(after.mode) && prov__stamp_equal(&after, &touched->stamp))
        return require_unchanged(draft, touched);
    if (after.mode && !touched->may_remain &&
        !prov__activity_is_in_arrived_folder(draft->activity, touched->path))
        return conclude_made_by_another(draft, touched);
    return conclude_changed(draft, touched, &info, &after);
}

/* ---- Cases 1 to 4 ---- */

/* NULL if the run did not use the source that a compiled module is for. */
static int find_source(const prov__touched **out, const prov__draft *draft, const char *path)
{
    const prov__known_fact *module = prov__known_first(PROV__FACT_MODULE_FILE);
    int folder_length = (int)(prov__compiled_folder_in(path) - path);
    const char *name = prov__path_leaf(path);
    char *source;
    int rc = prov__string_printf(&source, "%.*s/%.*s%s", folder_length, path,
                                 (int)strcspn(name, "."), name, module->text);

    *out = rc == PROV_OK ? prov__activity_find(draft->activity, source) : NULL;
    free(source);
    return rc;
}

/* The run then had the code from before the edit, which Python will drop as soon as the source is
 * touched. The result belongs to neither version. */
static bool missed_an_edit(const prov__touched *compiled, const prov__touched *source)
{
    int64_t compiled_at = compiled->stamp.modified;
    int64_t edited_at = source->stamp.modified;

    if (source->read || edited_at <= compiled_at)
        return false;
    return edited_at / NANOSECONDS_PER_SECOND == compiled_at / NANOSECONDS_PER_SECOND;
}

/* Python trusts a compiled module if its source has the same size and second of change. It reads the
 * source only if it does not. */
static int conclude_compiled(prov__draft *draft, const prov__touched *touched)
{
    const prov__touched *source;
    int rc;

    if (!touched->read || !S_ISREG(touched->stamp.mode) || touched->style != PROV__NOT_WRITTEN)
        return PROV_OK;
    if ((rc = find_source(&source, draft, touched->path)) < 0)
        return rc;

    if (source && missed_an_edit(touched, source))
        return prov__draft_note_obstacle(draft, source->path, PROV__OBSTACLE_OUTDATED_MODULE);

    bool is_newer_than_source =
        source && S_ISREG(source->stamp.mode) && source->stamp.changed < touched->stamp.modified;
    return is_newer_than_source ? PROV_OK : require_unchanged(draft, touched);
}

bool prov__path_never_counts(const prov__draft *draft, const char *path)
{
    if (prov__path_within(path, draft->scope->core->path))
        return true;
    if (draft->project_has_only_work && prov__draft_is_in_project(draft, path))
        return false;
    if (prov__known_of_subject(PROV__FACT_RUN_TIME_PATH, path))
        return true;
    if (!draft->scope->is_watched)
        return false;
    return prov__is_runtime_library(path) || prov__known_of_subject(PROV__FACT_SYSTEM_FILE, path);
}

/* Even a library that does not count may be found elsewhere by a search path, and names variables. */
static int note_if_library(prov__draft *draft, const prov__touched *touched)
{
    const char *name = prov__path_leaf(touched->path);
    int rc;

    if (!touched->stamp.mode || !strstr(name, ".so") || (!touched->read && !touched->target))
        return PROV_OK;
    if ((rc = prov__value_set_bytes(draft->libraries, name, json_true())) < 0)
        return rc;
    if (!draft->scope->is_watched || !S_ISREG(touched->stamp.mode) ||
        !prov__is_runtime_library(touched->path))
        return PROV_OK;
    return prov__draft_append(draft, draft->texts, touched->path, touched->route);
}

static int note_attributes(prov__draft *draft, const prov__touched *touched)
{
    json_t *digest;
    int rc = prov__attributes_now(&digest, touched->path);

    if (rc < 0)
        return rc;
    return prov__draft_set(draft, draft->attributes, touched->path, touched->route, digest);
}

static bool is_made_on_first_use(const prov__draft *draft, const prov__touched *touched)
{
    const char *in_home = draft->home ? prov__path_within(touched->path, draft->home) : NULL;

    if (!in_home || !prov__known_of_subject(PROV__FACT_MADE_ON_FIRST_USE, in_home))
        return false;
    return !S_ISREG(touched->stamp.mode) && !S_ISREG(prov__stamp_now(touched->path).mode);
}

static bool is_vouched_for(const prov__draft *draft, const prov__touched *touched)
{
    const char *program = draft->scope->vouched_program;

    return program && touched->style == PROV__NOT_WRITTEN && strcmp(touched->path, program) == 0;
}

static int check_not_swapped(prov__draft *draft, const prov__touched *touched)
{
    if (!touched->was_swapped)
        return PROV_OK;

    /* A program may share its cache with others that are running. */
    if (touched->style != PROV__NOT_WRITTEN && is_in_a_cache(draft, touched->path))
        return PROV_OK;
    return prov__draft_note_obstacle(draft, touched->path, PROV__OBSTACLE_CHANGED);
}

static int conclude_path(prov__draft *draft, const prov__touched *touched)
{
    const char *path = touched->path;
    int rc;

    if ((rc = note_if_library(draft, touched)) < 0)
        return rc;
    if (prov__scope_cleared_at(draft->scope, path) || prov__path_never_counts(draft, path))
        return PROV_OK;
    if (is_made_on_first_use(draft, touched))
        return PROV_OK;
    if (is_vouched_for(draft, touched))
        return prov__draft_append(draft, draft->texts, path, touched->route);
    if (prov__compiled_folder_in(path))
        return conclude_compiled(draft, touched);

    if (touched->read && prov__known_of_subject(PROV__FACT_PACKED_CODE, prov__path_leaf(path)) &&
        S_ISREG(touched->stamp.mode) &&
        (rc = prov__value_append(draft->activity->variable_patterns, json_string("*"))) < 0)
        return rc;
    if (touched->attributes_read && (rc = note_attributes(draft, touched)) < 0)
        return rc;

    if ((rc = check_not_swapped(draft, touched)) < 0)
        return rc;

    if (touched->style == PROV__NOT_WRITTEN)
        return require_unchanged(draft, touched);
    return conclude_written(draft, touched);
}

int prov__conclude_paths(prov__draft *draft)
{
    const prov__activity *activity = draft->activity;
    int rc = PROV_OK;

    for (size_t i = 0; i < activity->paths.count && rc == PROV_OK; i++)
        rc = conclude_path(draft, &activity->paths.items[i]);
    return rc;
}
