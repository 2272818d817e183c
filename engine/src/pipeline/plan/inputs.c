#include "pipeline/plan/inputs.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "command/inputs/glob.h"
#include "file/path.h"
#include "pipeline/plan/products.h"
#include "pipeline/read/document.h"
#include "pipeline/read/rules.h"
#include "pipeline/read/values.h"

/* ---- Patterns ---- */

/* Splits a pattern into an absolute path with no wildcards, and the glob for what lies below that.
 * The glob may be "". Free *base even after a failure. */
static int split_pattern(char **base, const char **glob, const prov__step *step,
                         const char *pattern)
{
    size_t length = strcspn(pattern, PROV__WILDCARDS);
    bool has_wildcard = pattern[length] != '\0';

    while (has_wildcard && length > 0 && pattern[length - 1] != '/')
        length--;
    *glob = pattern + length;
    *base = NULL;

    char *start = strndup(pattern, length);
    if (!start)
        return prov__fail_memory();

    int rc = prov__path_absolute(base, step->folder, *start ? start : ".");
    free(start);
    return rc;
}

static prov__match match_below(const char *base, const char *glob, const char *path)
{
    const char *rest = prov__path_within(path, base);

    return rest ? prov__glob_match(glob, rest) : PROV__NO_MATCH;
}

static prov__match match_pattern(const prov__step *step, const char *pattern, const char *path)
{
    prov__match match = PROV__NO_MATCH;
    const char *glob;
    char *base;

    if (split_pattern(&base, &glob, step, pattern) == PROV_OK)
        match = match_below(base, glob, path);
    free(base);
    return match;
}

/* Whether the pattern selects the path, or starts somewhere within it. */
static bool pattern_reaches(const prov__step *step, const char *pattern, const char *path)
{
    bool reaches = false;
    const char *glob;
    char *base;

    if (split_pattern(&base, &glob, step, pattern) == PROV_OK)
        reaches = prov__path_within(base, path) || match_below(base, glob, path) == PROV__MATCH;
    free(base);
    return reaches;
}

/* An exclusion without a slash applies to that name in any folder. */
static bool exclusion_applies(const prov__step *step, const char *exclusion, const char *path)
{
    if (!strchr(exclusion, '/'))
        return fnmatch(exclusion, prov__path_leaf(path), 0) == 0;
    return match_pattern(step, exclusion, path) == PROV__MATCH;
}

static bool is_excluded(const prov__step *step, const char *path)
{
    const json_t *inputs = json_object_get(step->keys, "in");

    for (size_t i = 0; i < json_array_size(inputs); i++) {
        const char *pattern = prov__item(inputs, i);

        if (*pattern == '!' && exclusion_applies(step, pattern + 1, path))
            return true;
    }
    return false;
}

/* ---- Words that may name one file ----
 * They are: standard input, each tool, and then each argument and what follows its "=". */

static size_t count_file_words(const prov__step *step)
{
    size_t tools = json_array_size(json_object_get(step->keys, "tools"));
    size_t arguments = json_array_size(json_object_get(step->keys, "run"));

    return 1 + tools + 2 * arguments;
}

/* Gives "" for a word that the step lacks. */
static const char *file_word(const prov__step *step, size_t index)
{
    if (index == 0) {
        const char *path = json_string_value(json_object_get(step->keys, "stdin"));

        return path ? path : "";
    }
    index--;

    const json_t *tools = json_object_get(step->keys, "tools");
    if (index < json_array_size(tools))
        return prov__item(tools, index);
    index -= json_array_size(tools);

    const char *argument = prov__item(json_object_get(step->keys, "run"), index / 2);
    if (index % 2 == 0)
        return argument;

    const char *equals = strchr(argument, '=');
    return equals ? equals + 1 : "";
}

static bool word_names(const prov__step *step, const char *word, const char *path)
{
    char *named = NULL;

    /* This rules out most words without making a path. */
    if (!*word || !strstr(word, prov__path_leaf(path)))
        return false;

    bool same =
        prov__path_absolute(&named, step->folder, word) == PROV_OK && strcmp(named, path) == 0;
    free(named);
    return same;
}

/* ---- Whether a step takes a path ---- */

static bool takes(const prov__step *step, const char *path, bool only_by_name)
{
    const json_t *inputs = json_object_get(step->keys, "in");
    size_t word_count = count_file_words(step);

    for (size_t i = 0; i < word_count; i++)
        if (word_names(step, file_word(step, i), path))
            return true;

    for (size_t i = 0; i < json_array_size(inputs); i++) {
        const char *pattern = prov__item(inputs, i);
        bool selects = word_names(step, pattern, path);

        if (!selects && !only_by_name && *pattern != '!')
            selects = pattern_reaches(step, pattern, path);
        if (selects)
            return !is_excluded(step, path);
    }
    return false;
}

bool prov__step_takes(const prov__step *step, const char *path)
{
    return takes(step, path, false);
}

bool prov__step_takes_by_name(const prov__step *step, const char *path)
{
    return takes(step, path, true);
}

bool prov__step_looks_into(const prov__step *step, const char *folder)
{
    const json_t *inputs = json_object_get(step->keys, "in");

    for (size_t i = 0; i < json_array_size(inputs); i++) {
        const char *pattern = prov__item(inputs, i);

        if (*pattern != '!' && match_pattern(step, pattern, folder) == PROV__MAY_MATCH_BELOW)
            return !is_excluded(step, folder);
    }
    return false;
}

/* ---- The steps that it needs ---- */

/* Digits alone, as in "a-3.55", are no extension. */
static bool has_extension(const char *path)
{
    const char *dot = strrchr(prov__path_leaf(path), '.');

    return dot && strspn(dot + 1, "0123456789") < strlen(dot + 1);
}

/* A name with an extension is taken for a file, unless it is declared or found to be a folder. */
static bool may_be_folder(const prov__product *product)
{
    struct stat info;

    if (product->is_folder || !has_extension(product->path))
        return true;
    return stat(product->path, &info) == 0 && S_ISDIR(info.st_mode);
}

/* Appends the makers of the products below `base` that the glob can select. */
static int add_gathered_makers(prov__ids *makers, bool *gathers, const prov_pipeline *pipeline,
                               const prov__step *step, const char *base, const char *glob)
{
    int rc;

    /* A sweep that has no points may have had some, whose outputs are still there. */
    if (pipeline->has_empty_sweep)
        *gathers = true;

    for (size_t i = prov__products_seek(pipeline, base); i < pipeline->products.count; i++) {
        const prov__product *product = &pipeline->products.items[i];
        const char *rest = prov__path_within(product->path, base);

        if (!rest)
            break;

        prov__match match = prov__glob_match(glob, rest);
        bool selected =
            match == PROV__MATCH || (match == PROV__MAY_MATCH_BELOW && may_be_folder(product));
        if (!selected || is_excluded(step, product->path))
            continue;

        *gathers = true;
        if ((rc = prov__ids_add(makers, (int64_t)product->step)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__pattern_find_makers(prov__ids *makers, bool *gathers, const prov_pipeline *pipeline,
                              const prov__step *step, const char *pattern)
{
    const prov__product *product;
    const char *glob = "";
    char *base = NULL;
    int rc;

    /* A product may have wildcards in its own name, so the pattern is first tried as a path. */
    if ((rc = prov__path_absolute(&base, step->folder, pattern)) < 0)
        goto done;
    product = prov__product_covering(pipeline, base);

    if (!product && strpbrk(pattern, PROV__WILDCARDS)) {
        free(base);
        if ((rc = split_pattern(&base, &glob, step, pattern)) < 0)
            goto done;
        product = prov__product_covering(pipeline, base);
    }

    if (product)
        rc = prov__ids_add(makers, (int64_t)product->step);
    else
        rc = add_gathered_makers(makers, gathers, pipeline, step, base, glob);

done:
    free(base);
    return rc;
}

static int add_maker_of_word(prov__ids *makers, const prov_pipeline *pipeline,
                             const prov__step *step, const char *word)
{
    char *path = NULL;
    int rc;

    if (!*word)
        return PROV_OK;
    if ((rc = prov__path_absolute(&path, step->folder, word)) < 0)
        return rc;

    const prov__product *product = prov__product_covering(pipeline, path);
    free(path);
    return product ? prov__ids_add(makers, (int64_t)product->step) : PROV_OK;
}

static int add_needed_rule(prov__ids *makers, const prov_pipeline *pipeline, const prov__step *step,
                           const char *rule)
{
    char suggestion[PROV__SUGGESTION_SIZE];
    prov__step_range steps;
    int rc;

    if (!prov__rule_find_steps(&steps, pipeline, rule, strlen(rule)))
        return prov__fail_at(pipeline, PROV_EINVAL, PROV__AT("steps", step->rule, "needs"),
                             "there is no step '%s'%s", rule,
                             prov__suggest(suggestion, rule, pipeline->rules));

    for (size_t i = 0; i < steps.count; i++)
        if ((rc = prov__ids_add(makers, (int64_t)(steps.first + i))) < 0)
            return rc;
    return PROV_OK;
}

int prov__step_find_needs(prov__ids *makers, const prov_pipeline *pipeline, prov__step *step)
{
    const json_t *inputs = json_object_get(step->keys, "in");
    const json_t *needs = json_object_get(step->keys, "needs");
    size_t word_count = count_file_words(step);
    int rc;

    for (size_t i = 0; i < json_array_size(inputs); i++) {
        const char *pattern = prov__item(inputs, i);

        if (*pattern == '!')
            continue;
        if ((rc = prov__pattern_find_makers(makers, &step->gathers, pipeline, step, pattern)) < 0)
            return rc;
    }

    for (size_t i = 0; i < word_count; i++)
        if ((rc = add_maker_of_word(makers, pipeline, step, file_word(step, i))) < 0)
            return rc;

    for (size_t i = 0; i < json_array_size(needs); i++)
        if ((rc = add_needed_rule(makers, pipeline, step, prov__item(needs, i))) < 0)
            return rc;
    return PROV_OK;
}
