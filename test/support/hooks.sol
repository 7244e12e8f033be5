// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// Reverts with as many bytes as its gas will pay for.
contract Bomb {
    fallback() external { assembly { revert(0, 450000) } }
}

/// Sends its caller a call that it was given, and keeps the answer.
contract Reenterer {
    bytes public call;
    bytes public answer;

    function arm(bytes calldata call_) external { call = call_; }

    function afterSettle(bytes32, address) external { (, answer) = msg.sender.call(call); }
}
