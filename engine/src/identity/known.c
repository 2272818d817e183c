#include "identity/known.h"

#include <string.h>

#include "file/path.h"

static bool character_matches(char pattern, char character)
{
    if (pattern == '#')
        return character >= '0' && character <= '9';
    return pattern == character;
}

/* The first place in the text that the pattern's first character fits, or NULL. */
static const char *next_start(const char *pattern, const char *text)
{
    return *pattern == '#' ? strpbrk(text, "0123456789") : strchr(text, *pattern);
}

/* fnmatch() would do, but it may allocate. */
bool prov__known_pattern_matches(const char *pattern, const char *text)
{
    while (*pattern && *pattern != '*') {
        if (!character_matches(*pattern, *text))
            return false;
        pattern++;
        text++;
    }
    if (*pattern != '*')
        return *text == '\0';

    /* With no other star, the rest of the pattern can only fit the end of the text. */
    pattern += strspn(pattern, "*");
    if (!strchr(pattern, '*')) {
        size_t wanted = strlen(pattern);
        size_t length = strlen(text);

        return wanted <= length && prov__known_pattern_matches(pattern, text + length - wanted);
    }

    /* Let the star take ever more of the text. */
    for (const char *rest = next_start(pattern, text); rest; rest = next_start(pattern, rest + 1))
        if (prov__known_pattern_matches(pattern, rest))
            return true;
    return false;
}

static bool matches_any(const char *const *patterns, const char *text)
{
    for (size_t i = 0; patterns && patterns[i]; i++)
        if (prov__known_pattern_matches(patterns[i], text))
            return true;
    return false;
}

static const prov__known_fact *find_from(const prov__known_fact *start, prov__fact fact)
{
    for (const prov__known_fact *entry = start; entry->fact != PROV__FACT_END; entry++)
        if (entry->fact == fact)
            return entry;
    return NULL;
}

const prov__known_fact *prov__known_first(prov__fact fact)
{
    return find_from(prov__known_programs, fact);
}

const prov__known_fact *prov__known_next(const prov__known_fact *entry)
{
    return find_from(entry + 1, entry->fact);
}

static bool names_program(const prov__known_fact *entry, const char *path)
{
    const char *name = prov__path_leaf(path);
    const char *mark = entry->name_follows ? strstr(name, entry->name_follows) : NULL;

    if (mark)
        name = mark + strlen(entry->name_follows);
    return matches_any(entry->programs, name);
}

static bool is_about(const prov__known_fact *entry, const prov__invocation *invocation)
{
    if (!names_program(entry, invocation->path))
        return false;
    return !entry->applies || entry->applies(invocation);
}

bool prov__known_may_apply(prov__fact fact, const char *path)
{
    const prov__known_fact *entry = prov__known_first(fact);

    while (entry && !names_program(entry, path))
        entry = prov__known_next(entry);
    return entry != NULL;
}

const prov__known_fact *prov__known_of_invocation(prov__fact fact,
                                                  const prov__invocation *invocation)
{
    const prov__known_fact *entry = prov__known_first(fact);

    while (entry && !is_about(entry, invocation))
        entry = prov__known_next(entry);
    return entry;
}

const prov__known_fact *prov__known_of_program(prov__fact fact, const char *path)
{
    return prov__known_of_invocation(fact, &(prov__invocation){.path = path});
}

const prov__known_fact *prov__known_entry_of_subject(prov__fact fact, const char *subject)
{
    const prov__known_fact *entry = prov__known_first(fact);

    while (entry && !matches_any(entry->subjects, subject))
        entry = prov__known_next(entry);
    return entry;
}

bool prov__known_of_subject(prov__fact fact, const char *subject)
{
    return prov__known_entry_of_subject(fact, subject) != NULL;
}
