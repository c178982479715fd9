#pragma once

#include <gnuradio/gnss_integrity/api.h>
#include <gnuradio/gnss_integrity/frame.h>

#include <gnuradio/block.h>

namespace gr::gnss_integrity {

/*!
 * \brief Searches for satellites, tracks them, and outputs their taps in 20 ms frames.
 *
 * One complex input an antenna; see frame_layout for the items of the output, and of the
 * optional second one. rx_time and rx_freq tags on the first input mark gaps and retunes.
 */
class GNSS_INTEGRITY_API correlator_bank : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<correlator_bank>;

    /*! \param live never wait for a search, at the price of a result that depends on timing */
    static sptr make(const receiver_config& config, bool live = false);
};

} // namespace gr::gnss_integrity
