#include "identity/guess.h"

#include <string.h>

#include "identity/known.h"
#include "text/shell_lexer.h"

bool prov__program_is_launcher(const char *name)
{
    return prov__known_of_program(PROV__FACT_LAUNCHER, name) != NULL;
}

int prov__shell_programs(prov__strings *out, const char *line)
{
    enum {
        AT_COMMAND,
        AMONG_ARGUMENTS,
        AFTER_LAUNCHER /* any of its arguments may be the program that it runs */
    } position = AT_COMMAND;
    prov__shell_words words = {.rest = line};
    int rc;

    for (;;) {
        bool found;

        if ((rc = prov__shell_next_word(&found, &words)) < 0)
            break;
        if (!found)
            break;

        if (words.after_separator)
            position = AT_COMMAND;
        if (position == AMONG_ARGUMENTS || words.role != PROV__SHELL_ORDINARY)
            continue;

        if ((rc = prov__strings_add(out, words.text.bytes)) < 0)
            break;
        if (position == AT_COMMAND)
            position =
                prov__program_is_launcher(words.text.bytes) ? AFTER_LAUNCHER : AMONG_ARGUMENTS;
    }
    prov__buffer_clear(&words.text);
    return rc;
}

/* Whether an argument follows an option such as -c or -ec, and a shell is named before that. */
static bool is_shell_line(const prov__strings *arguments, size_t index)
{
    if (index < 2)
        return false;

    const char *option = arguments->items[index - 1];
    if (option[0] != '-' || option[1] == '-' || !strchr(option, 'c'))
        return false;

    for (size_t i = 0; i < index; i++)
        if (prov__known_of_program(PROV__FACT_SHELL, arguments->items[i]))
            return true;
    return false;
}

/* This searches the text and not its words, so as to find an assignment within quotes too, or in
 * an option such as --export=PATH=bin. */
static bool has_assignment(const char *text, const char *name_and_equals)
{
    const char *found = strstr(text, name_and_equals);

    while (found) {
        bool begins_name = found == text || strchr(" \t\n;&|('\"=", found[-1]);

        if (begins_name)
            return true;
        found = strstr(found + 1, name_and_equals);
    }
    return false;
}

static bool sets_search_path(const char *text)
{
    return has_assignment(text, "PATH=") || has_assignment(text, "LD_LIBRARY_PATH=");
}

static bool is_relative_path(const char *word)
{
    return word[0] != '/' && word[0] != '-' && strchr(word, '/');
}

/* Whether a program may be named by a relative path after the command has left its folder. */
static bool runs_from_elsewhere(const prov__strings *words)
{
    bool left_folder = false;

    for (size_t i = 0; i < words->count; i++) {
        if (left_folder && is_relative_path(words->items[i]))
            return true;
        if (prov__known_of_subject(PROV__FACT_CHANGES_FOLDER, words->items[i]))
            left_folder = true;
    }
    return false;
}

int prov__programs_guess(prov__guesses *out, const prov__strings *arguments)
{
    bool launcher = prov__program_is_launcher(arguments->items[0]);

    for (size_t i = 1; i < arguments->count; i++) {
        const char *argument = arguments->items[i];
        int rc;

        if (is_shell_line(arguments, i))
            rc = prov__shell_programs(&out->words, argument);
        else if (launcher)
            rc = prov__strings_add(&out->words, argument);
        else
            continue;
        if (rc < 0)
            return rc;

        if (sets_search_path(argument))
            out->search_changes = true;
    }

    /* This needs the words in the order in which they were written. */
    if (runs_from_elsewhere(&out->words))
        out->search_changes = true;
    prov__strings_sort(&out->words);
    return PROV_OK;
}
