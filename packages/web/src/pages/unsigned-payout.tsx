export const UnsignedPayout = () => (
  <p class="notice">
    The publisher has not signed the address that you would pay, so it is only this shop's word.
  </p>
)
