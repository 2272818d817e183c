/* Input patterns. Each is a literal folder or file, and a glob for what lies below it. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "command/command.h"
#include "file/path.h"
#include "tree/scan.h"

typedef struct pattern {
    prov__place base;
    const char *text, *glob; /* `glob` is "" for a literal */
    bool excludes, anywhere;
} pattern;

typedef struct expansion {
    const prov__command *command;
    pattern *patterns;
    size_t exclusions_end; /* sorting has put those that begin with "!" near the start */
    const pattern *current;
    prov__buffer path;
    bool matched;
} expansion;

static bool part_matches(const char *glob, size_t glob_length, const char *name, size_t length)
{
    char wanted[1024], given[1024];

    if (glob_length >= sizeof wanted || length >= sizeof given)
        return false;
    memcpy(wanted, glob, glob_length);
    memcpy(given, name, length);
    wanted[glob_length] = given[length] = '\0';
    return fnmatch(wanted, given, FNM_PERIOD) == 0;
}

static const char *after_part(const char *text)
{
    text += strcspn(text, "/");
    return text + strspn(text, "/");
}

static bool is_any_depth(const char *glob)
{
    return strcspn(glob, "/") == 2 && prov__starts_with(glob, "**");
}

prov__match prov__glob_match(const char *glob, const char *path)
{
    for (; *glob; glob = after_part(glob), path = after_part(path)) {
        if (!*path)
            return PROV__MAY_MATCH_BELOW;
        if (is_any_depth(glob)) {
            while (is_any_depth(after_part(glob)))
                glob = after_part(glob);
            /* As in a shell, it does not enter hidden folders. */
            for (prov__match best = PROV__NO_MATCH;; path = after_part(path)) {
                prov__match here =
                    *path ? prov__glob_match(after_part(glob), path) : PROV__MAY_MATCH_BELOW;

                best = here > best ? here : best;
                if (best == PROV__MATCH || !*path || *path == '.')
                    return best;
            }
        }
        if (!part_matches(glob, strcspn(glob, "/"), path, strcspn(path, "/")))
            return PROV__NO_MATCH;
    }
    return PROV__MATCH;
}

static bool is_excluded(const expansion *e, const char *path)
{
    for (const pattern *p = e->patterns; p < e->patterns + e->exclusions_end; p++) {
        const char *rest =
            p->excludes && !p->anywhere ? prov__path_within(path, p->base.path) : NULL;
        const char *leaf = prov__path_leaf(path);

        if ((rest && prov__glob_match(p->glob, rest) == PROV__MATCH) ||
            (p->anywhere && (strcmp(p->text, leaf) == 0 || fnmatch(p->text, leaf, 0) == 0)))
            return true;
    }
    return false;
}

/* An output is an input too only if the pattern itself points into it. */
static bool is_only_an_output(const expansion *e, const char *path)
{
    for (size_t i = 0; i < e->command->outputs.count; i++) {
        const char *output = e->command->outputs.items[i].place.path;

        if (prov__path_within(path, output) && !prov__path_within(e->current->base.path, output))
            return true;
    }
    return false;
}

static bool is_wanted(const char *name, bool folder, void *context)
{
    expansion *e = context;
    const pattern *p = e->current;
    const char *rest = prov__path_within(name, p->base.name);
    prov__match verdict = prov__glob_match(p->glob, rest);

    if (verdict == PROV__NO_MATCH || (verdict == PROV__MAY_MATCH_BELOW && !folder))
        return false;
    prov__buffer_truncate(&e->path, 0);
    prov__buffer_text(&e->path, p->base.path);
    prov__buffer_text(&e->path, *rest && p->base.path[1] ? "/" : "");
    prov__buffer_text(&e->path, rest);
    if (e->path.failed || is_only_an_output(e, e->path.bytes))
        return false;
    e->matched |= verdict == PROV__MATCH;
    return !is_excluded(e, e->path.bytes);
}

static int parse(pattern *p, const prov__command *c, const char *text)
{
    size_t literal;
    struct stat info;
    char *base;
    int rc;

    p->excludes = *text == '!';
    p->text = text += p->excludes;
    p->anywhere = p->excludes && !strchr(text, '/');
    p->glob = "";
    if (!*text)
        return prov__fail(PROV_EINVAL, "an input's path is empty; name a file or folder");
    /* A name that exists is taken as it is, whatever odd characters it holds. */
    if ((rc = prov__place_of(&p->base, c->project, c->folder, text)) < 0 ||
        !text[literal = strcspn(text, "*?[")] || lstat(p->base.path, &info) == 0)
        return rc;
    while (literal > 0 && text[literal - 1] != '/')
        literal--;
    p->glob = text + literal;
    prov__place_clear(&p->base);
    if (!(base = strndup(text, literal)))
        return prov__fail_memory();
    rc = prov__place_of(&p->base, c->project, c->folder, base);
    free(base);
    return rc;
}

/* A folder counts only if it was selected, and not merely passed through or made for an output. */
static bool is_incidental(const prov__entry *entry, void *context)
{
    const expansion *e = context;

    if (entry->kind != PROV__FOLDER)
        return false;
    for (size_t i = 0; i < e->command->outputs.count; i++)
        if (prov__path_within(e->command->outputs.items[i].place.name, entry->name))
            return true;
    return prov__glob_match(e->current->glob,
                            prov__path_within(entry->name, e->current->base.name)) != PROV__MATCH;
}

static int add_assumed(bool *any, prov__tree *tree, expansion *e)
{
    const prov__tree *assumed = &e->command->assumed;
    size_t first, count = prov__tree_range(&first, assumed, e->current->base.name);
    int rc = PROV_OK;

    *any = count > 0;
    for (const prov__entry *entry = assumed->items + first; count-- > 0 && rc == PROV_OK; entry++)
        if (is_wanted(entry->name, entry->kind == PROV__FOLDER, e))
            rc = prov__tree_add(tree, entry->name, entry);
    return rc;
}

static int expand(prov__tree *tree, expansion *e, prov__core *core)
{
    const pattern *p = e->current;
    size_t first = tree->count;
    struct stat info;
    bool assumed = false;
    int rc = PROV_OK;

    e->matched = !*p->glob;
    if (e->command->assumed.count > 0 && (rc = add_assumed(&assumed, tree, e)) < 0)
        return rc;
    if (stat(p->base.path, &info) == 0 || (errno != ENOENT && errno != ENOTDIR))
        rc = prov__tree_scan(tree, core, p->base.name, p->base.path,
                             &(prov__scan){PROV__SCAN_FOLLOW_ALL, is_wanted, e});
    else if (e->matched && !assumed)
        return prov__fail(PROV_ENOTFOUND, "the input '%s' does not exist; check its name", p->text);
    if (rc < 0 || (rc = prov__buffer_check(&e->path)) < 0)
        return rc;
    prov__tree_drop(tree, first, is_incidental, e);
    if (!e->matched)
        return prov__fail(PROV_ENOTFOUND, "no file matches the input '%s'; check the pattern",
                          p->text);
    return PROV_OK;
}

int prov__patterns_expand(prov__tree *tree, const prov__command *c, prov__core *core)
{
    size_t count = c->patterns.count;
    expansion e = {.command = c, .patterns = calloc(count + 1, sizeof(pattern))};
    int rc = PROV_OK;

    if (!e.patterns)
        return prov__fail_memory();
    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        rc = parse(&e.patterns[i], c, c->patterns.items[i]);
        e.exclusions_end = e.patterns[i].excludes ? i + 1 : e.exclusions_end;
    }
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        if (!(e.current = &e.patterns[i])->excludes)
            rc = expand(tree, &e, core);
    for (size_t i = 0; i < count; i++)
        prov__place_clear(&e.patterns[i].base);
    free(e.patterns);
    prov__buffer_clear(&e.path);
    return rc;
}
