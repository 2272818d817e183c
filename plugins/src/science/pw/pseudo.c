#include "science/pw/pseudo.h"

#include <math.h>
#include <prov/files.h>
#include <stdio.h>
#include <string.h>

#include "data/elements.h"
#include "support/ascii.h"
#include "support/numbers.h"
#include "support/search.h"

/* In the first version of UPF, the header's sixth line has the valence. */
#define UPF_1_LINES_TO_VALENCE 4

/* In Vanderbilt's format, the second line has a title of this width, and the atomic number. */
#define VANDERBILT_TITLE_WIDTH 20

static const char *element_at(const char *at)
{
    if (!at)
        return NULL;
    at += strspn(at, " \t'\"");
    return prov__element_named(at, strspn(at, PROV__LETTERS));
}

static double number_at(const char *at)
{
    double number;

    if (at)
        at += strspn(at, " \t\r\n'\"");
    return prov__take_numbers(&number, 1, &at) ? number : 0;
}

static const char *element_numbered_at(const char *at)
{
    double number = number_at(at);

    if (number < 1 || number > PROV__ELEMENTS || number != floor(number))
        return NULL;
    return prov__element_symbol((int)number);
}

/* Where the value of an XML attribute starts. */
static const char *find_attribute(const char *text, const char *name)
{
    for (const char *at = prov__after(text, name); at; at = prov__after(at, name)) {
        const char *sign = at + strspn(at, " \t\r\n");

        if (*sign == '=')
            return sign + 1;
    }
    return NULL;
}

/* `header` is what follows the name of its tag. */
static void read_upf(prov__pw_pseudo *pseudo, const char *header)
{
    snprintf(pseudo->extension, sizeof pseudo->extension, "UPF");

    bool has_attributes = header[strspn(header, " \t\r\n")] != '>';
    if (has_attributes) {
        pseudo->element = element_at(find_attribute(header, "element"));
        pseudo->valence = number_at(find_attribute(header, "z_valence"));
        return;
    }

    const char *line = prov__after(prov__after(header, "\n"), "\n");
    pseudo->element = element_at(line);
    for (int i = 0; i < UPF_1_LINES_TO_VALENCE; i++)
        line = prov__after(line, "\n");
    pseudo->valence = number_at(line);
}

static bool has_extension(const prov__pw_pseudo *pseudo, const char *list)
{
    return prov__is_among(pseudo->extension, strlen(pseudo->extension), list);
}

static const char *element_of_other_format(const prov__pw_pseudo *pseudo, const char *text)
{
    const char *second_line = prov__after(text, "\n");

    if (strstr(text, "<psml"))
        return element_numbered_at(find_attribute(text, "atomic-number"));
    if (prov__after(text, "<pp_header"))
        return element_at(prov__after(prov__after(text, "<pp_header"), "<element>"));
    if (has_extension(pseudo, "RRKJ3"))
        return element_at(text);
    if (has_extension(pseudo, "gth"))
        return element_numbered_at(second_line);
    if (!has_extension(pseudo, "van vdb"))
        return element_at(second_line); /* the old format of norm-conserving potentials */

    if (!second_line || strcspn(second_line, "\n") <= VANDERBILT_TITLE_WIDTH)
        return NULL;
    return element_numbered_at(second_line + VANDERBILT_TITLE_WIDTH);
}

static int take_extension(const prov_entry *entry, void *context)
{
    prov__pw_pseudo *pseudo = context;
    const char *dot = strrchr(entry->name, '.');
    const char *extension = dot ? dot + 1 : "";
    size_t length = strlen(extension);

    if (length > 0 && length < sizeof pseudo->extension &&
        strspn(extension, PROV__LETTERS PROV__DIGITS) == length)
        memcpy(pseudo->extension, extension, length + 1);
    return PROV_OK;
}

int prov__pw_pseudo_read(prov__pw_pseudo *out, prov_node *file)
{
    char *text;
    int rc;

    *out = (prov__pw_pseudo){.extension = "UPF"};
    if ((rc = prov_node_each_entry(file, take_extension, out)) < 0)
        return rc;
    if ((rc = prov_node_read(&text, NULL, file, NULL)) < 0)
        return rc;

    const char *upf_header = prov__after(text, "<PP_HEADER");
    if (upf_header)
        read_upf(out, upf_header);
    else
        out->element = element_of_other_format(out, text);
    prov_free(text);
    return PROV_OK;
}
