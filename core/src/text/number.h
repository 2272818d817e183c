/* Numbers as text, whatever the process's locale. */
#ifndef PROV__TEXT_NUMBER_H
#define PROV__TEXT_NUMBER_H

#include <locale.h>
#include <prov/text.h>

/* Switches this thread to the C locale; hand the result to uselocale() to switch back. */
locale_t prov__use_c_locale(void);

#endif
