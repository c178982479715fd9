#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_gnss_integrity_EXPORTS
#define GNSS_INTEGRITY_API __GR_ATTR_EXPORT
#else
#define GNSS_INTEGRITY_API __GR_ATTR_IMPORT
#endif
