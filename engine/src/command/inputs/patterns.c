#include "command/inputs/patterns.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "command/inputs/glob.h"
#include "file/path.h"
#include "tree/scan.h"

typedef enum pattern_role {
    SELECTS,
    EXCLUDES_PATHS,
    EXCLUDES_NAMES /* at any depth */
} pattern_role;

typedef struct input_pattern {
    const char *text; /* without its "!" */
    pattern_role role;
    prov__place base;
    const char *glob; /* for what lies below the base; "" for a literal */
} input_pattern;

typedef struct expansion {
    const prov__input_patterns *inputs;
    input_pattern *patterns;
    size_t exclusions_end; /* none follows; sorting has put those with a "!" near the start */

    const input_pattern *current;
    bool matched;      /* the current pattern has selected something */
    prov__buffer path; /* of the file that is being considered */
} expansion;

/* ---- Parsing ---- */

/* The base ends at the last "/" before the first wildcard. */
static int split_at_wildcard(input_pattern *pattern, const prov__input_patterns *inputs,
                             const char *wildcard)
{
    pattern->glob = wildcard;
    while (pattern->glob > pattern->text && pattern->glob[-1] != '/')
        pattern->glob--;

    char *base = strndup(pattern->text, (size_t)(pattern->glob - pattern->text));
    if (!base)
        return prov__fail_memory();

    prov__place_clear(&pattern->base);
    int rc = prov__place_of(&pattern->base, inputs->project, inputs->folder, base);
    free(base);
    return rc;
}

static int parse(input_pattern *out, const prov__input_patterns *inputs, const char *text)
{
    struct stat info;
    int rc;

    *out = (input_pattern){.text = text, .role = SELECTS, .glob = ""};
    if (*text == '!') {
        out->text++;
        out->role = strchr(out->text, '/') ? EXCLUDES_PATHS : EXCLUDES_NAMES;
    }
    if (!*out->text)
        return prov__fail(PROV_EINVAL, "an input's path is empty; name a file or folder");
    if ((rc = prov__place_of(&out->base, inputs->project, inputs->folder, out->text)) < 0)
        return rc;

    /* A name that exists is taken as it is, whatever odd characters it holds. */
    const char *wildcard = strpbrk(out->text, "*?[");
    if (!wildcard || lstat(out->base.path, &info) == 0)
        return PROV_OK;
    return split_at_wildcard(out, inputs, wildcard);
}

/* ---- Choosing files ---- */

static bool excludes(const input_pattern *pattern, const char *path)
{
    if (pattern->role == EXCLUDES_NAMES) {
        const char *leaf = prov__path_leaf(path);

        return strcmp(pattern->text, leaf) == 0 || fnmatch(pattern->text, leaf, 0) == 0;
    }
    if (pattern->role == EXCLUDES_PATHS) {
        const char *rest = prov__path_within(path, pattern->base.path);

        return rest && prov__glob_match(pattern->glob, rest) == PROV__MATCH;
    }
    return false;
}

static bool is_excluded(const expansion *self, const char *path)
{
    for (size_t i = 0; i < self->exclusions_end; i++)
        if (excludes(&self->patterns[i], path))
            return true;
    return false;
}

/* An output is an input too only if the pattern itself points into it. */
static bool is_only_an_output(const expansion *self, const char *path)
{
    const prov__outputs *outputs = self->inputs->outputs;

    for (size_t i = 0; outputs && i < outputs->count; i++) {
        const char *output = outputs->items[i].place.path;

        if (prov__path_within(path, output) && !prov__path_within(self->current->base.path, output))
            return true;
    }
    return false;
}

static void set_path(prov__buffer *path, const char *base, const char *rest)
{
    prov__buffer_truncate(path, 0);
    prov__buffer_text(path, base);
    if (*rest && strcmp(base, "/") != 0)
        prov__buffer_text(path, "/");
    prov__buffer_text(path, rest);
}

/* The filter of a scan. It also notes whether the pattern has matched. */
static bool is_wanted(const char *name, bool is_folder, void *context)
{
    expansion *self = context;
    const input_pattern *pattern = self->current;
    const char *rest = prov__path_within(name, pattern->base.name);
    prov__match match = prov__glob_match(pattern->glob, rest);

    if (match == PROV__NO_MATCH || (match == PROV__MAY_MATCH_BELOW && !is_folder))
        return false;

    set_path(&self->path, pattern->base.path, rest);
    if (self->path.failed || is_only_an_output(self, self->path.bytes))
        return false;

    if (match == PROV__MATCH)
        self->matched = true;
    return !is_excluded(self, self->path.bytes);
}

/* A folder counts only if it was selected, and not merely passed through or made for an output. */
static bool is_incidental_folder(const prov__entry *entry, void *context)
{
    const expansion *self = context;
    const prov__outputs *outputs = self->inputs->outputs;

    if (entry->kind != PROV__FOLDER)
        return false;

    for (size_t i = 0; outputs && i < outputs->count; i++)
        if (prov__path_within(outputs->items[i].place.name, entry->name))
            return true;

    const char *rest = prov__path_within(entry->name, self->current->base.name);
    return prov__glob_match(self->current->glob, rest) != PROV__MATCH;
}

/* ---- Expanding ---- */

/* *any says whether there are such files at or below the pattern's base. */
static int add_absent_inputs(bool *any, prov__tree *tree, expansion *self)
{
    const prov__tree *absent = self->inputs->absent_inputs;
    size_t first;
    int rc;

    *any = false;
    if (!absent || absent->count == 0)
        return PROV_OK;

    size_t count = prov__tree_range(&first, absent, self->current->base.name);
    *any = count > 0;
    for (size_t i = 0; i < count; i++) {
        const prov__entry *entry = &absent->items[first + i];

        if (!is_wanted(entry->name, entry->kind == PROV__FOLDER, self))
            continue;
        if ((rc = prov__tree_add(tree, entry->name, entry)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Any other failure is left for the scan to report. */
static bool is_missing(const char *path)
{
    struct stat info;

    return stat(path, &info) < 0 && (errno == ENOENT || errno == ENOTDIR);
}

static int expand(prov__tree *tree, expansion *self, const input_pattern *pattern, prov__core *core)
{
    prov__scan scan = {.flags = PROV__SCAN_FOLLOW_ALL, .wanted = is_wanted, .context = self};
    size_t first = tree->count;
    bool has_absent_inputs;
    int rc;

    self->current = pattern;
    self->matched = !*pattern->glob;
    if ((rc = add_absent_inputs(&has_absent_inputs, tree, self)) < 0)
        return rc;

    if (!is_missing(pattern->base.path))
        rc = prov__tree_scan(tree, core, pattern->base.name, pattern->base.path, &scan);
    else if (!*pattern->glob && !has_absent_inputs)
        rc = prov__fail(PROV_ENOTFOUND, "the input '%s' does not exist; check its name",
                        pattern->text);
    if (rc < 0)
        return rc;
    if ((rc = prov__buffer_check(&self->path)) < 0)
        return rc;

    prov__tree_drop(tree, first, is_incidental_folder, self);
    if (!self->matched)
        return prov__fail(PROV_ENOTFOUND, "no file matches the input '%s'; check the pattern",
                          pattern->text);
    return PROV_OK;
}

static int parse_and_expand(prov__tree *tree, expansion *self, prov__core *core)
{
    const prov__strings *texts = self->inputs->patterns;
    int rc;

    for (size_t i = 0; i < texts->count; i++) {
        if ((rc = parse(&self->patterns[i], self->inputs, texts->items[i])) < 0)
            return rc;
        if (self->patterns[i].role != SELECTS)
            self->exclusions_end = i + 1;
    }

    for (size_t i = 0; i < texts->count; i++) {
        if (self->patterns[i].role != SELECTS)
            continue;
        if ((rc = expand(tree, self, &self->patterns[i], core)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__patterns_expand(prov__tree *tree, const prov__input_patterns *inputs, prov__core *core)
{
    size_t count = inputs->patterns->count;
    expansion self = {.inputs = inputs, .patterns = calloc(count + 1, sizeof(input_pattern))};

    if (!self.patterns)
        return prov__fail_memory();

    int rc = parse_and_expand(tree, &self, core);

    for (size_t i = 0; i < count; i++)
        prov__place_clear(&self.patterns[i].base);
    free(self.patterns);
    prov__buffer_clear(&self.path);
    return rc;
}
