/* The steps that a change can reach. */
#include "command/traced.h"
#include "exec/capture.h"
#include "exec/environment.h"
#include "file/path.h"
#include "pipeline/pipeline.h"
#include "value/value.h"
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool keep_output(int stream, const void *bytes, size_t size, void *buffers)
{
    prov__buffer_add((prov__buffer *)buffers + (stream - 1), bytes, size);
    return true;
}

/* Adds the paths that a shell line prints, each followed by a NUL. */
static int ask_git(prov__strings *paths, const prov_pipeline *p, const char *line, const char *base)
{
    const char *arguments[] = {"sh", "-c", line, base, NULL};
    prov__strings environment = {0};
    prov__buffer printed[2] = {{0}};
    prov__exit end;
    char *path;
    int rc = prov__environment_inherit(&environment);

    if (rc == PROV_OK &&
        (rc = prov__capture(&end,
                            (prov__launch){.program = "/bin/sh",
                                           .folder = p->folder,
                                           .arguments = (char *const *)arguments,
                                           .environment = environment.items,
                                           .streams = {-1},
                                           .keep_fd = -1},
                            keep_output, printed)) == PROV_OK &&
        (rc = prov__buffer_check(&printed[0])) == PROV_OK &&
        (end.status || end.signal || end.start_error))
        rc = prov__fail(PROV_EFAILED, "git cannot say what has changed since '%s': %.*s", base,
                        printed[1].size ? (int)strcspn(printed[1].bytes, "\n") : 0,
                        printed[1].size ? printed[1].bytes : "");
    for (size_t at = 0; at < printed[0].size && rc == PROV_OK;
         at += strlen(printed[0].bytes + at) + 1)
        if ((rc = prov__path_absolute(&path, p->folder, printed[0].bytes + at)) == PROV_OK)
            rc = prov__strings_adopt(paths, path);
    prov__strings_clear(&environment);
    prov__buffer_clear(&printed[0]);
    prov__buffer_clear(&printed[1]);
    return rc;
}

typedef struct search {
    prov__make make;
    prov_store *store;
    bool by_files;
    prov__strings changed;
    prov__strings ignored; /* git cannot tell whether these have changed */
} search;

static int list_changes(search *s, const char *base, const char *const *files)
{
    const prov_pipeline *p = s->make.pipeline;
    int rc = PROV_OK;

    for (prov__place place; files && *files && rc == PROV_OK; files++)
        if ((rc = prov__place_of(&place, p->folder, NULL, *files)) == PROV_OK) {
            rc = prov__strings_add(&s->changed, place.path);
            prov__place_clear(&place);
        }
    if (base && rc == PROV_OK &&
        (rc = ask_git(&s->changed, p,
                      "git rev-parse --git-dir > /dev/null && git diff --name-only --no-renames "
                      "--relative -z --end-of-options \"$0\" -- &&"
                      " git ls-files -z --others --exclude-standard",
                      base)) == PROV_OK)
        rc = ask_git(&s->ignored, p, "git ls-files -z --others --ignored --exclude-standard", base);
    return rc;
}

static bool is_definition(const prov_pipeline *p, const prov__step *step, const char *path)
{
    const char *table = json_string_value(json_object_get(
        json_object_get(json_object_get(p->document, "steps"), step->rule), "each"));
    const char *name = prov__path_within(path, p->folder);

    return strcmp(path, p->path) == 0 || (table && name && strcmp(table, name) == 0);
}

static bool is_same_file(const prov__stamp *stamp, const char *path)
{
    struct stat info;

    return stat(path, &info) == 0 && (int64_t)info.st_dev == stamp->device &&
           (int64_t)info.st_ino == stamp->inode;
}

/* What a step takes beyond its declaration shows only in its key: the project's programs, and a
 * trace. A traced step with no trace that still holds may take anything. */
static int find_hidden(const char **out, search *s, size_t index)
{
    prov_process *process = NULL;
    prov__ids outputs = {0};
    int rc =
        s->changed.count ? prov__step_command(&process, &s->make, index, s->store) : PROV_ENOTFOUND;
    const prov__command *c = prov__command_of(process);

    if (rc == PROV_OK) {
        process->dry_run = true;
        rc = prov__command_is_current(&outputs, process, &(prov__strings){0});
    }
    for (size_t i = 0; c && i < s->changed.count && !*out; i++) {
        const char *path = s->changed.items[i], *name = prov__path_within(path, c->project);
        bool takes =
            name && c->trace && !prov__product_covering(s->make.pipeline, path) &&
            (rc <= 0 || access(path, F_OK) < 0 || prov__tree_find(&c->trace->inputs, name));

        for (size_t k = 0; k < c->watched.count; k++)
            takes |= is_same_file(&c->watched.items[k].origin->stamp, path);
        *out = takes ? path : NULL;
    }
    prov__ids_clear(&outputs);
    prov_process_free(process);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int find_reason(char **out, search *s, size_t index)
{
    const prov_pipeline *p = s->make.pipeline;
    const prov__step *step = &p->steps.items[index];
    bool current = s->make.progress[index].state == PROV_STEP_UP_TO_DATE;
    const char *path = NULL;
    prov_step_state state;
    int rc;

    if (!s->by_files)
        return current ? PROV_OK : prov__step_forecast(&state, out, &s->make, index, s->store);
    for (size_t i = 0; i < s->changed.count && !path; i++)
        if (is_definition(p, step, s->changed.items[i]) ||
            prov__step_takes(step, s->changed.items[i], false))
            path = s->changed.items[i];
    for (size_t i = 0; i < s->ignored.count && !path && !current; i++)
        if (prov__step_takes(step, s->ignored.items[i], false))
            path = s->ignored.items[i];
    if (!path && (rc = find_hidden(&path, s, index)) < 0)
        return rc;
    if (path)
        return prov__string_printf(
            out, "it takes '%s'",
            prov__path_within(path, p->folder) ? prov__path_within(path, p->folder) : path);
    for (size_t i = 0; i < step->before.count; i++)
        if (s->make.progress[step->before.items[i]].reported)
            return prov__string_printf(out, "it needs '%s'",
                                       p->steps.items[step->before.items[i]].name);
    return PROV_OK;
}

/* Git lists the steps' own outputs too, as they are seldom committed. */
static void drop_products(prov__strings *paths, const prov_pipeline *p)
{
    size_t kept = 0;

    for (size_t i = 0; i < paths->count; i++)
        if (prov__product_covering(p, paths->items[i]) ||
            strstr(paths->items[i], "/" PROV__STORE_NAME "/"))
            free(paths->items[i]);
        else
            paths->items[kept++] = paths->items[i];
    paths->count = kept;
}

int prov_pipeline_affected(char **json, const prov_pipeline *pipeline, prov_store *store,
                           const char *base, const char *const *files,
                           const prov_make_options *options)
{
    search s = {.store = store, .by_files = base || files};
    prov__memo *outer;
    json_t *list;
    int rc;

    if (!json || !pipeline || !store)
        return prov__fail_null();
    list = json_array();
    if ((rc = prov__make_begin(&s.make, pipeline, options)) == PROV_OK &&
        (rc = list_changes(&s, base, NULL)) == PROV_OK) {
        s.make.options.flags |= PROV_MAKE_DRY_RUN;
        drop_products(&s.changed, pipeline);
        drop_products(&s.ignored, pipeline);
        rc = (rc = list_changes(&s, NULL, files)) < 0 ? rc : prov__survey(&s.make, store);
    }
    outer = store->session->memo;
    store->session->memo = &s.make.memo;
    for (size_t i = 0; i < pipeline->order.count && rc == PROV_OK; i++) {
        size_t index = (size_t)pipeline->order.items[i];
        char *reason = NULL;

        if (s.make.progress[index].wanted && (rc = find_reason(&reason, &s, index)) == PROV_OK &&
            (s.make.progress[index].reported = reason != NULL))
            rc = prov__value_append(list,
                                    json_pack("{ss so}", "name", pipeline->steps.items[index].name,
                                              "message", prov__value_text(reason)));
        free(reason);
    }
    store->session->memo = outer;
    prov__make_clear(&s.make);
    prov__strings_clear(&s.changed);
    prov__strings_clear(&s.ignored);
    return prov__value_hand_over(json, list, rc);
}
