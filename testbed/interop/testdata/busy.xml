<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Check who calls whom, and be busy">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:\+441632960001@" check_it="true" assign_to="called"/>
      <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="sip:\+441632960999@" check_it="true" assign_to="caller"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 486 Busy Here
    [last_Via:]
    [last_From:]
    [last_To:];tag=busy[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <recv request="ACK"/>
  <Reference variables="called,caller"/>
</scenario>
