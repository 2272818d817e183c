/* From what happened to each path to what must hold for the run to happen again. */
#include <stdlib.h>
#include <string.h>

#include "exec/environment.h"
#include "file/path.h"
#include "trace/trace.h"
#include "tree/scan.h"
#include "value/value.h"

typedef struct conclusion {
    prov_process *process;
    const prov__command *command;
    const prov__activity *activity;
    json_t *paths, *system_paths, *listings, *children;
    prov__tree *written;
    const char *left_outside;
    bool absolute;
} conclusion;

static const char *in_project(const conclusion *c, const char *path)
{
    return prov__path_within(path, c->command->project);
}

static const char *shown(const conclusion *c, const char *path)
{
    return in_project(c, path) ? in_project(c, path) : path;
}

/* The store is prov's own, and a declared output always starts out empty. */
static bool is_accounted_for(const conclusion *c, const char *path)
{
    char *name = NULL;
    bool declared = in_project(c, path)
                        ? prov__output_covering(c->command, in_project(c, path)) != NULL
                        : prov__path_join(&name, PROV__OUTSIDE, path + 1) == PROV_OK &&
                              prov__output_covering(c->command, name);

    free(name);
    return declared || prov__path_within(path, c->process->store->core.path);
}

static const char *within_temporary(const conclusion *c, const char *path)
{
    const char *folders[] = {prov__environment_get(&c->command->environment, "TMPDIR"), "/tmp",
                             "/var/tmp", "/dev/shm"};

    for (size_t i = 0; i < PROV__COUNT(folders) && !in_project(c, path); i++)
        if (folders[i] && *folders[i] == '/' && prov__path_within(path, folders[i]))
            return prov__path_within(path, folders[i]);
    return NULL;
}

/* Takes `states`. */
static int require(conclusion *c, const prov__touched *t, json_t *states)
{
    c->absolute |= t->absolute && in_project(c, t->path);
    return prov__value_set_bytes(in_project(c, t->path) ? c->paths : c->system_paths,
                                 shown(c, t->path), states);
}

static json_t *kind_before(const prov__touched *t)
{
    return prov__state_value(t->stamp.mode, NULL, t->target);
}

static int moved(conclusion *c, const prov__touched *t)
{
    return prov__not_cached(c->process, "'%s' changed while the command ran", shown(c, t->path));
}

static int require_unchanged(conclusion *c, const prov__touched *t)
{
    prov__stamp stamp;
    json_t *now;
    int rc;

    if (!S_ISREG(t->stamp.mode))
        return require(c, t, kind_before(t));
    if ((rc = prov__state_now(&now, &stamp, &c->process->store->core, t->path, true)) < 0 ||
        (rc = require(c, t, now)) < 0)
        return rc;
    return prov__stamp_equal(&stamp, &t->stamp) ? PROV_OK : moved(c, t);
}

static int require_as_before(conclusion *c, const prov__touched *t)
{
    if (S_ISREG(t->stamp.mode) && !t->digested)
        return moved(c, t);
    return require(c, t, prov__state_value(t->stamp.mode, &t->digest, t->target));
}

static int require_as_before_or_after(conclusion *c, const prov__touched *t)
{
    prov__stamp stamp;
    json_t *after;
    int rc = prov__state_now(&after, &stamp, &c->process->store->core, t->path, true);

    if (rc < 0)
        return rc;
    return require(
        c, t,
        json_pack("[oo]",
                  prov__state_value(t->stamp.mode,
                                    t->digested && t->manner == PROV__STRICT ? &t->digest : NULL,
                                    t->target),
                  after));
}

/* Outside the project, what the run writes is neither an input nor an output, unless it read it. */
static int conclude_outside(conclusion *c, const prov__touched *t, uint32_t mode_after)
{
    if (S_ISREG(mode_after) && !within_temporary(c, t->path) && !c->left_outside)
        c->left_outside = t->path;
    if (t->read && (S_ISREG(t->stamp.mode) || (t->amended && mode_after)))
        return require_as_before(c, t);
    return t->looked && S_ISREG(mode_after) ? require_as_before_or_after(c, t) : PROV_OK;
}

static int conclude_output(conclusion *c, const prov__touched *t, uint32_t mode_after)
{
    bool executable = S_ISREG(t->stamp.mode) && t->stamp.mode & S_IXUSR;

    if (t->read || t->amended || (t->looked && t->manner == PROV__STRICT) ||
        S_ISLNK(t->stamp.mode) || S_ISLNK(mode_after))
        return require_as_before(c, t);
    if (t->looked && t->manner == PROV__FRESH_START)
        return require_as_before_or_after(c, t);
    /* Writing over a file keeps its execute bit. */
    if (executable && !t->looked)
        return require(c, t, kind_before(t));
    return require(
        c, t,
        json_pack("[soo]", "absent", kind_before(t), prov__state_value(mode_after, NULL, NULL)));
}

/* A folder that the run made may also hold what others put there. */
static bool is_top(const char *name, bool folder, void *top)
{
    (void)folder;
    return strcmp(name, top) == 0;
}

static int conclude_written(conclusion *c, const prov__touched *t)
{
    struct stat info;
    prov__stamp after = lstat(t->path, &info) == 0 ? prov__stamp_of(&info) : (prov__stamp){0};
    int rc;

    if (after.mode && !S_ISDIR(after.mode) && prov__stamp_equal(&after, &t->stamp))
        return require_unchanged(c, t); /* opened for writing, and left as it was */
    if (!in_project(c, t->path))
        return conclude_outside(c, t, after.mode);
    if (!after.mode)
        return t->stamp.mode
                   ? prov__not_cached(c->process, "it removed '%s', which a hit would not do",
                                      shown(c, t->path))
                   : require(c, t, kind_before(t));
    if (t->stamp.mode && (t->stamp.mode & S_IFMT) != (after.mode & S_IFMT) &&
        S_ISDIR(t->stamp.mode))
        return prov__not_cached(c->process, "it removed the folder '%s', which a hit would not do",
                                shown(c, t->path));
    if (S_ISREG(after.mode) && info.st_nlink > 1 &&
        (rc = prov__not_cached(c->process, "it wrote '%s', which has hard links",
                               shown(c, t->path))) < 0)
        return rc;
    if (S_ISDIR(after.mode) && prov__path_within(c->command->folder, t->path))
        return require(c, t, kind_before(t));
    if ((rc = conclude_output(c, t, after.mode)) < 0)
        return rc;
    return prov__tree_scan(c->written, &c->process->store->core, in_project(c, t->path), t->path,
                           &(prov__scan){.wanted = t->grafted ? NULL : is_top,
                                         .context = (void *)in_project(c, t->path)});
}

/* Files each written path under its folder, with the number of listings made before it. */
static int note_child(conclusion *c, const char *path, size_t written_at)
{
    const char *leaf = prov__path_leaf(path);
    size_t length = leaf - path > 1 ? (size_t)(leaf - path) - 1 : 1;

    if (!json_object_getn(c->children, path, length) &&
        json_object_setn_new_nocheck(c->children, path, length, json_object()) < 0)
        return prov__fail_memory();
    return prov__value_set_bytes(json_object_getn(c->children, path, length), leaf,
                                 json_integer((json_int_t)written_at));
}

/* Each name that the run had already written has a requirement of its own, or does not matter. */
static int find_exceptions(json_t *except, const conclusion *c, const prov__listed *listed,
                           size_t number)
{
    const char *name;
    json_t *written_at;
    int rc = PROV_OK;

    json_object_foreach (json_object_get(c->children, listed->path), name, written_at)
        if (rc == PROV_OK &&
            ((size_t)json_integer_value(written_at) <= number || listed->manner != PROV__STRICT))
            rc = prov__value_set(except, name, json_true());
    return rc;
}

static int conclude_listing(conclusion *c, size_t number)
{
    prov__listed *listed = &c->activity->listings.items[number];
    const prov__touched *folder =
        listed->path ? prov__activity_find(c->activity, listed->path) : NULL;
    const char *temporary = listed->path ? within_temporary(c, listed->path) : NULL;
    json_t *except;
    int rc;

    if (!listed->path || is_accounted_for(c, listed->path) || (temporary && !*temporary) ||
        (folder && folder->written && !in_project(c, listed->path)))
        return PROV_OK;
    except = json_object();
    rc = find_exceptions(except, c, listed, number);
    if (rc == PROV_OK)
        rc = prov__value_set_bytes(c->listings, shown(c, listed->path),
                                   json_pack("{so sO}", "names",
                                             prov__listing_value(&listed->names, except), "except",
                                             except));
    json_decref(except);
    return rc;
}

static int conclude(conclusion *c)
{
    const prov__activity *a = c->activity;
    int rc = PROV_OK;

    for (size_t i = 0; i < c->command->outputs.count && rc == PROV_OK; i++)
        rc = note_child(c, c->command->outputs.items[i].place.path, 0);
    for (const prov__touched *t = a->items; t && t < a->items + a->count && rc == PROV_OK; t++) {
        if (is_accounted_for(c, t->path))
            continue;
        if (!t->written)
            rc = require_unchanged(c, t);
        else if ((rc = note_child(c, t->path, t->written_at)) == PROV_OK)
            rc = conclude_written(c, t);
    }
    /* Where a folder was listed in both manners, the strict one is set last, and stands. */
    for (int strict = 0; strict <= 1; strict++)
        for (size_t i = 0; i < a->listings.count && rc == PROV_OK; i++)
            if ((a->listings.items[i].manner == PROV__STRICT) == strict)
                rc = conclude_listing(c, i);
    if (rc == PROV_OK && c->left_outside)
        prov__notice(&c->process->store->core,
                     "the command wrote '%s' outside the project; a hit will not, "
                     "unless it is declared with -o",
                     c->left_outside);
    return rc;
}

int prov__trace_conclude(json_t **out, prov__tree *written, const prov__activity *activity,
                         prov_process *process)
{
    conclusion c = {process,       process->state, activity, json_object(), json_object(),
                    json_object(), json_object(),  written,  NULL,          false};
    int rc = conclude(&c);

    /* The project's own files come first, as those are what most often changes. */
    if (rc == PROV_OK && json_object_update(c.paths, c.system_paths) < 0)
        rc = prov__fail_memory();
    *out = rc < 0 ? NULL
                  : json_pack("{sO sO so*}", "paths", c.paths, "listings", c.listings, "project",
                              c.absolute ? prov_json_from_bytes(c.command->project) : NULL);
    json_decref(c.paths);
    json_decref(c.system_paths);
    json_decref(c.listings);
    json_decref(c.children);
    return rc < 0 || *out ? rc : prov__fail_memory();
}
